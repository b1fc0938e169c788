import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import logo from '../logo.svg';

export function Brand(): ReactNode {
  return (
    <Group gap={8} px={6} mb={4}>
      <img src={logo} alt="" width={24} height={24} />
      <Text fw={650} fz={15}>
        Convene
      </Text>
    </Group>
  );
}

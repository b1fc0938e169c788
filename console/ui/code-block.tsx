import { ActionIcon, Box, Code, CopyButton } from '@mantine/core';
import { Check, Copy } from 'lucide-react';
import type { ReactNode } from 'react';

export function CodeBlock({
  label,
  height = 420,
  children,
}: {
  label: string;
  height?: number;
  children: string;
}): ReactNode {
  return (
    <Box pos="relative">
      <Code
        block
        className="code"
        mah={height}
        pr={40}
        tabIndex={0}
        role="group"
        aria-label={label}
      >
        {children}
      </Code>
      <CopyButton value={children}>
        {({ copied, copy }) => (
          <ActionIcon
            pos="absolute"
            top={7}
            right={10}
            size={24}
            aria-label={`Copy: ${label}`}
            onClick={copy}
          >
            {copied ? <Check /> : <Copy />}
          </ActionIcon>
        )}
      </CopyButton>
    </Box>
  );
}

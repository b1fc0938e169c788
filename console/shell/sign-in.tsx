import { Button, Center, Stack, TextInput, Title } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import type { ReactNode } from 'react';
import { client, useAction } from '../data/api';
import { Form } from '../ui/form';
import { Brand } from './brand';

export function SignIn(): ReactNode {
  const [key, setKey] = useInputState('');
  const signIn = useAction(() => client.call('POST /auth/session', { body: { key } }), {
    showsError: true,
  });
  return (
    <Center component="main" mih="90vh">
      <Stack w={360} gap={10}>
        <Brand />
        <Stack className="panel" p="lg">
          <Title order={1} fz={18}>
            Sign in
          </Title>
          <Form onSubmit={signIn.mutate}>
            <TextInput
              type="password"
              label="API key"
              description="One of this server's AUTH_API_KEYS. The browser keeps no copy of it."
              autoComplete="current-password"
              autoFocus
              value={key}
              onChange={setKey}
              error={signIn.error?.message}
            />
            <Button type="submit" variant="filled" size="sm" loading={signIn.isPending}>
              Sign in
            </Button>
          </Form>
        </Stack>
      </Stack>
    </Center>
  );
}

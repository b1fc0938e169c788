import { Alert, Box, Button, Skeleton, Stack, Text } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Tone } from './tag';

interface LoadedProps<Data> {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}

/** Renders a query's data, loading state or error. Old data stays visible if a refetch fails. */
export function Loaded<Data>({ query, children }: LoadedProps<Data>): ReactNode {
  if (query.data !== undefined) return children(query.data);
  if (!query.error) return <Loading />;
  return (
    <Notice tone="bad" title="This could not be loaded">
      {query.error.message}
      <Box mt={8}>
        <Button loading={query.isFetching} onClick={() => void query.refetch()}>
          Try again
        </Button>
      </Box>
    </Notice>
  );
}

export function Loading(): ReactNode {
  return (
    <Stack gap={10} p={14} role="status" aria-label="Loading">
      {['40%', '90%', '70%'].map((width) => (
        <Skeleton key={width} h={14} w={width} />
      ))}
    </Stack>
  );
}

export function Empty({
  title,
  action,
  children,
}: {
  title: string;
  action?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <Stack align="center" gap={4} px="md" py={36} ta="center" my="auto">
      <Text fw={600}>{title}</Text>
      <Text c="dimmed" maw={460}>
        {children}
      </Text>
      {action && <Box mt={10}>{action}</Box>}
    </Stack>
  );
}

export function Notice({
  tone,
  title,
  children,
}: {
  tone: Tone;
  title?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <Alert
      className="notice"
      data-tone={tone}
      title={title}
      role={tone === 'bad' ? 'alert' : 'status'}
    >
      {children}
    </Alert>
  );
}

export function ErrorNotice({ error }: { error?: Error | null }): ReactNode {
  return error && <Notice tone="bad">{error.message}</Notice>;
}

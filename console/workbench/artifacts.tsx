import { Accordion, Group, Text } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Artifact } from '../../lib/run/artifact';
import { asText } from '../../lib/run/json';
import type { RunRecord } from '../../lib/run/record';
import { isTerminal } from '../../lib/run/status';
import { REFRESH_MS, useApi } from '../data/api';
import { CodeBlock } from '../ui/code-block';
import { humanize, formatJson } from '../ui/format';
import { Empty, Loaded } from '../ui/states';
import { Tag } from '../ui/tag';

export function useArtifacts({ id, status }: RunRecord): UseQueryResult<Artifact[]> {
  return useApi('GET /runs/:id/artifacts', {
    params: { id },
    version: status,
    every: !isTerminal(status) && REFRESH_MS,
  });
}

export function Artifacts({ run }: { run: RunRecord }): ReactNode {
  return (
    <Loaded query={useArtifacts(run)}>
      {(artifacts) =>
        artifacts.length === 0 ? (
          <Empty title="No artifacts yet" />
        ) : (
          <Accordion variant="contained" keepMounted={false}>
            {artifacts.map(({ id, kind, label, uri, inline }) => (
              <Accordion.Item key={id} value={id}>
                <Accordion.Control>
                  <Group gap={8} wrap="nowrap">
                    <Tag>{humanize(kind)}</Tag>
                    <Text truncate>{label}</Text>
                  </Group>
                </Accordion.Control>
                <Accordion.Panel>
                  <CodeBlock label={label}>
                    {inline
                      ? (kind === 'log' && asText(inline.text)) || formatJson(inline)
                      : (uri ?? '')}
                  </CodeBlock>
                </Accordion.Panel>
              </Accordion.Item>
            ))}
          </Accordion>
        )
      }
    </Loaded>
  );
}

import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import type { Mode } from '../data/responses';
import { inWords, modeInWords } from '../ui/format';
import { Facts, Page, Panel, Tiles } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Tag } from '../ui/tag';

export function Component(): ReactNode {
  return (
    <Page
      title="Modes"
      about="The ways of coordinating that the runtime offers. A highlighted message ends a session."
    >
      <Loaded query={useApi<Mode[]>('/runtime/modes')}>
        {(modes) => (
          <Tiles least={360}>
            {modes.map((mode) => (
              <Panel
                key={mode.mode}
                title={mode.title || modeInWords(mode.mode)}
                aside={<Tag>{mode.modeVersion}</Tag>}
              >
                <Text>{mode.description}</Text>
                <Facts
                  of={[
                    ['Name', mode.mode],
                    ['Participants', inWords(mode.participantModel)],
                    ['Determinism', inWords(mode.determinismClass)],
                  ]}
                />
                <Group gap={6}>
                  {mode.messageTypes.map((type) => (
                    <Tag
                      key={type}
                      tone={mode.terminalMessageTypes.includes(type) ? 'busy' : 'plain'}
                    >
                      {type}
                    </Tag>
                  ))}
                </Group>
              </Panel>
            ))}
          </Tiles>
        )}
      </Loaded>
    </Page>
  );
}

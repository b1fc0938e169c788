import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import { humanize, formatMode } from '../ui/format';
import { DescriptionList, Page, Panel, Tiles } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Tag } from '../ui/tag';

export function Component(): ReactNode {
  return (
    <Page
      title="Modes"
      description="The ways of coordinating that the runtime offers. A highlighted message ends a session."
    >
      <Loaded query={useApi('GET /runtime/modes')}>
        {(modes) => (
          <Tiles minWidth={360}>
            {modes.map((mode) => (
              <Panel
                key={mode.mode}
                title={mode.title || formatMode(mode.mode)}
                aside={<Tag>{mode.modeVersion}</Tag>}
              >
                <Text>{mode.description}</Text>
                <DescriptionList
                  items={[
                    ['Name', mode.mode],
                    ['Participants', humanize(mode.participantModel)],
                    ['Determinism', humanize(mode.determinismClass)],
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

import { Tabs } from '@mantine/core';
import type { ReactNode } from 'react';
import { useUrlState } from '../data/url-state';
import { humanize } from '../ui/format';
import { Page } from '../ui/layout';
import { Audit } from './audit';
import { Preferences } from './preferences';
import { Webhooks } from './webhooks';

const TABS = { webhooks: <Webhooks />, audit: <Audit />, preferences: <Preferences /> };

export function Component(): ReactNode {
  const [{ tab = '' }, change] = useUrlState('tab');
  return (
    <Page
      title="Settings"
      description="Who is told about runs, who changed what, and how this browser shows it."
    >
      <Tabs
        value={Object.hasOwn(TABS, tab) ? tab : 'webhooks'}
        onChange={(value) => change({ tab: value ?? undefined })}
        keepMounted={false}
      >
        <Tabs.List mb={12}>
          {Object.keys(TABS).map((name) => (
            <Tabs.Tab key={name} value={name}>
              {humanize(name)}
            </Tabs.Tab>
          ))}
        </Tabs.List>
        {Object.entries(TABS).map(([name, content]) => (
          <Tabs.Panel key={name} value={name}>
            {content}
          </Tabs.Panel>
        ))}
      </Tabs>
    </Page>
  );
}

import { useMantineColorScheme } from '@mantine/core';
import { useDebouncedValue, useDisclosure } from '@mantine/hooks';
import { Spotlight, type SpotlightActionData } from '@mantine/spotlight';
import { ListChecks, Play, Plus, Search, SunMoon } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useNavigate } from 'react-router';
import { useApi } from '../data/api';
import { launchPath, formatScenarioRef } from '../launch/scenario-ref';
import { runTitle } from '../runs/run-title';
import { shortId } from '../ui/format';
import { NAVIGATION, type NavItem } from './navigation';

export function CommandPalette(): ReactNode {
  const navigate = useNavigate();
  const { toggleColorScheme } = useMantineColorScheme();
  const [isOpen, { open, close }] = useDisclosure();
  const [typed, setTyped] = useState('');
  const [search] = useDebouncedValue(typed.trim(), 200);
  const scenarios = useApi('GET /scenarios', { enabled: isOpen });
  const runs = useApi('GET /runs', { query: { search, limit: 5 }, enabled: isOpen });

  const toAction = ({ label, to, icon: Icon }: NavItem): SpotlightActionData => ({
    id: to,
    label,
    leftSection: <Icon />,
    onClick: () => void navigate(to),
  });
  const pages = [
    { label: 'New run', to: '/runs/new', icon: Plus },
    ...Object.values(NAVIGATION).flat(),
  ];
  const launches = (scenarios.data ?? []).map((scenario) => ({
    label: `Run ${scenario.name}`,
    to: launchPath(formatScenarioRef(scenario)),
    icon: Play,
  }));
  const runActions = (runs.data?.data ?? []).map((run) => ({
    ...toAction({
      label: `${runTitle(run)} · ${shortId(run.id)}`,
      to: `/runs/${run.id}`,
      icon: ListChecks,
    }),
    // Without this, Spotlight hides a run that the server matched on a field outside the label.
    keywords: runs.isPlaceholderData ? undefined : search,
  }));
  const theme = {
    id: 'theme',
    label: 'Switch theme',
    leftSection: <SunMoon />,
    onClick: toggleColorScheme,
  };

  return (
    <Spotlight
      query={typed}
      onQueryChange={setTyped}
      onSpotlightOpen={open}
      onSpotlightClose={close}
      tagsToIgnore={[]}
      limit={10}
      overlayProps={{ blur: 0 }}
      nothingFound="Nothing matches."
      attributes={{ content: { 'aria-label': 'Command palette' } }}
      searchProps={{
        leftSection: <Search />,
        placeholder: 'Find a page, scenario or run',
        'aria-label': 'Command',
      }}
      actions={[...[...pages, ...launches].map(toAction), theme, ...runActions]}
    />
  );
}

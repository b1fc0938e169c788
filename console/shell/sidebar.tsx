import {
  ActionIcon,
  Anchor,
  Box,
  Button,
  Group,
  NavLink,
  Text,
  useComputedColorScheme,
  useMantineColorScheme,
} from '@mantine/core';
import { useOs } from '@mantine/hooks';
import { spotlight } from '@mantine/spotlight';
import { LogOut, Moon, Plus, Search, Sun } from 'lucide-react';
import { use, type ReactNode } from 'react';
import { Link, NavLink as RouterLink } from 'react-router';
import { client, REFRESH_MS, useAction, useApi } from '../data/api';
import { SessionContext } from '../data/session';
import { Muted } from '../ui/layout';
import { Tag } from '../ui/tag';
import { Brand } from './brand';
import { NAVIGATION } from './navigation';

export function Sidebar(): ReactNode {
  const shortcut = useOs() === 'macos' ? '⌘K' : 'Ctrl K';
  const waiting =
    useApi('GET /approvals', { query: { limit: 1 }, every: 3 * REFRESH_MS }).data?.total ?? 0;
  return (
    <nav className="sidebar" aria-label="Main">
      <Anchor href="#content" className="skip-link">
        Skip to the page
      </Anchor>
      <Brand />
      <Button component={Link} to="/runs/new" variant="filled" leftSection={<Plus />}>
        New run
      </Button>
      <Button
        c="dimmed"
        leftSection={<Search />}
        rightSection={shortcut}
        justify="flex-start"
        styles={{ label: { flex: 1 } }}
        onClick={spotlight.open}
      >
        Search
      </Button>
      {Object.entries(NAVIGATION).map(([group, items]) => (
        <div key={group} className="sidebar-group">
          <Text size="xs" c="dimmed" fw={500} px={8} pt={8} pb={4}>
            {group}
          </Text>
          {items.map(({ label, to, icon: Icon }) => (
            <NavLink
              key={to}
              component={RouterLink}
              to={to}
              label={label}
              leftSection={<Icon />}
              rightSection={to === '/approvals' && waiting > 0 && <Tag tone="warn">{waiting}</Tag>}
            />
          ))}
        </div>
      ))}
      <Account />
    </nav>
  );
}

function Account(): ReactNode {
  const { keysRequired, caller } = use(SessionContext);
  const { toggleColorScheme } = useMantineColorScheme();
  const isDark = useComputedColorScheme() === 'dark';
  // Reloading discards all data that was fetched with the API key.
  const signOut = useAction(() => client.call('DELETE /auth/session'), {
    onDone: () => location.reload(),
  });
  return (
    <Group mt="auto" gap={6} pl={8} wrap="nowrap">
      <Box flex={1} miw={0}>
        {keysRequired && <Text truncate>{caller?.name}</Text>}
        <Muted>
          {!keysRequired ? 'No keys are set' : caller?.canWrite ? 'Full access' : 'Read-only'}
        </Muted>
      </Box>
      <ActionIcon
        aria-label={`Use the ${isDark ? 'light' : 'dark'} theme`}
        onClick={toggleColorScheme}
      >
        {isDark ? <Sun /> : <Moon />}
      </ActionIcon>
      {keysRequired && (
        <ActionIcon aria-label="Sign out" onClick={() => signOut.mutate()}>
          <LogOut />
        </ActionIcon>
      )}
    </Group>
  );
}

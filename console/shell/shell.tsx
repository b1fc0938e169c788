import './shell.css';
import { Box } from '@mantine/core';
import type { ReactNode } from 'react';
import { Outlet, ScrollRestoration, useLocation } from 'react-router';
import { REFRESH_MS, useApi } from '../data/api';
import { SessionContext } from '../data/session';
import { Loaded, Notice } from '../ui/states';
import { CommandPalette } from './palette';
import { Sidebar } from './sidebar';
import { SignIn } from './sign-in';

export function Shell(): ReactNode {
  const session = useApi('GET /auth/session');
  const { pathname } = useLocation();
  return (
    <Loaded query={session}>
      {(current) =>
        current.caller ? (
          <SessionContext value={current}>
            <Sidebar />
            <main id="content" className="content" tabIndex={-1}>
              <OutageNotice />
              {/* The key resets page state on navigation to another run, schedule or backtest. */}
              <Outlet key={pathname} />
            </main>
            <CommandPalette />
            <ScrollRestoration getKey={(location) => location.pathname} />
          </SessionContext>
        ) : (
          <SignIn />
        )
      }
    </Loaded>
  );
}

function OutageNotice(): ReactNode {
  const { data, error } = useApi('GET /readyz', { every: 3 * REFRESH_MS });
  const problem = error
    ? `${error.message} What you see may be out of date.`
    : data?.problems.join(' ');
  return (
    problem && (
      <Box mb={12}>
        <Notice tone="warn">{problem}</Notice>
      </Box>
    )
  );
}

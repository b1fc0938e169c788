import { createBrowserRouter } from 'react-router';
import { ErrorPage, NotFound } from './shell/error-pages';
import { Shell } from './shell/shell';
import { Loading } from './ui/states';

/** Each page is a lazily loaded module that exports `Component`. */
const pages = [
  { index: true, lazy: () => import('./insight/dashboard') },
  { path: 'observability', lazy: () => import('./insight/observability') },
  { path: 'logs', lazy: () => import('./insight/logs') },
  { path: 'traces', lazy: () => import('./traces/traces') },
  { path: 'runs', lazy: () => import('./runs/runs') },
  { path: 'runs/new', lazy: () => import('./launch/new-run') },
  { path: 'runs/compare', lazy: () => import('./runs/compare') },
  { path: 'runs/:id', lazy: () => import('./workbench/workbench') },
  { path: 'approvals', lazy: () => import('./approvals/approvals') },
  { path: 'what-if', lazy: () => import('./what-if/what-if') },
  { path: 'schedules', lazy: () => import('./schedules/schedules') },
  // Not `schedules/new`, because "new" is a valid schedule id.
  { path: 'new-schedule', lazy: () => import('./schedules/edit-schedule') },
  { path: 'schedules/:id', lazy: () => import('./schedules/schedule') },
  { path: 'schedules/:id/edit', lazy: () => import('./schedules/edit-schedule') },
  { path: 'backtests', lazy: () => import('./backtests/backtests') },
  { path: 'backtests/new', lazy: () => import('./backtests/new-backtest') },
  { path: 'backtests/:id', lazy: () => import('./backtests/backtest') },
  { path: 'scenarios', lazy: () => import('./catalog/scenarios') },
  { path: 'agents', lazy: () => import('./catalog/agents') },
  { path: 'modes', lazy: () => import('./catalog/modes') },
  { path: 'policies', lazy: () => import('./catalog/policies') },
  { path: 'settings', lazy: () => import('./settings/settings') },
  { path: '*', Component: NotFound },
];

export const router = createBrowserRouter(
  [
    {
      Component: Shell,
      HydrateFallback: Loading,
      ErrorBoundary: ErrorPage,
      children: [{ ErrorBoundary: ErrorPage, children: pages }],
    },
  ],
  { basename: import.meta.env.BASE_URL },
);

import { Button } from '@mantine/core';
import type { ReactNode } from 'react';
import { Link, useRouteError } from 'react-router';
import { Page, Panel } from '../ui/layout';
import { Empty } from '../ui/states';

export function NotFound(): ReactNode {
  return (
    <Page title="Page not found">
      <Panel>
        <Empty
          title="There is nothing at this address"
          action={
            <Button component={Link} to="/">
              Go to the dashboard
            </Button>
          }
        />
      </Panel>
    </Page>
  );
}

/** Shown for a render error, or when an open tab loads a script that a server upgrade removed. */
export function ErrorPage(): ReactNode {
  const error = useRouteError();
  return (
    <Page title="Something went wrong">
      <Panel>
        <Empty
          title="This page could not be shown"
          action={<Button onClick={() => location.reload()}>Reload</Button>}
        >
          {error instanceof Error && error.message}
        </Empty>
      </Panel>
    </Page>
  );
}

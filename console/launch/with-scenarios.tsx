import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import type { Scenario } from '../data/responses';
import { Panel } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';

/** Loads the scenarios and renders `children`, or an empty state if there are no scenarios. */
export function WithScenarios({
  children,
}: {
  children: (scenarios: Scenario[]) => ReactNode;
}): ReactNode {
  return (
    <Loaded query={useApi('GET /scenarios')}>
      {(scenarios) =>
        scenarios.length > 0 ? (
          children(scenarios)
        ) : (
          <Panel>
            <Empty title="There are no scenarios">Make one with “convene scenario new”.</Empty>
          </Panel>
        )
      }
    </Loaded>
  );
}

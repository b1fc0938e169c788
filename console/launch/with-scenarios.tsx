import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import type { Scenario } from '../data/responses';
import { Panel } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';

/** For a form that makes no sense without a scenario to choose. */
export function WithScenarios({
  children,
}: {
  children: (scenarios: Scenario[]) => ReactNode;
}): ReactNode {
  return (
    <Loaded query={useApi<Scenario[]>('/scenarios')}>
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

import type { ReactNode } from 'react';
import { REFRESH_MS, useApi } from '../data/api';
import { Panel } from '../ui/layout';
import { BallotForm } from './ballot-form';

/** A form for each ballot that the run is waiting for. */
export function RunBallots({ runId }: { runId: string }): ReactNode {
  const { data } = useApi('GET /approvals', { query: { runId }, every: REFRESH_MS });
  return data?.data.map((approval) => (
    <Panel
      key={approval.participantId}
      title={`Ballot of ${approval.displayName ?? approval.participantId}`}
    >
      <BallotForm approval={approval} />
    </Panel>
  ));
}

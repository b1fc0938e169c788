import type { ReactNode } from 'react';
import { REFRESH_MS, useApi } from '../data/api';
import { Panel } from '../ui/layout';
import { BallotForm } from './ballot-form';
import { PanelChoice, ReviewForm } from './review-form';

/** A form for the review, or for each ballot, that the run is waiting for. */
export function RunApprovals({ runId }: { runId: string }): ReactNode {
  const { data } = useApi('GET /approvals', { query: { runId }, every: REFRESH_MS });
  return data?.data.map((approval) => {
    const { participantId, displayName, review, canVote } = approval;
    return review ? (
      <Panel key={participantId} title="Review">
        <PanelChoice panel={review.panel} />
        <ReviewForm review={review} canAnswer={canVote} />
      </Panel>
    ) : (
      <Panel key={participantId} title={`Ballot of ${displayName ?? participantId}`}>
        <BallotForm approval={approval} />
      </Panel>
    );
  });
}

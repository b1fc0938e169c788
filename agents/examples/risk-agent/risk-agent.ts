import type { Agent, Session } from '../../sdk/node';
import { closingFor } from './closing';
import {
  evaluationIsOver,
  lacksRequiredEvaluation,
  opinionsOf,
  votingIsOver,
  type Member,
} from './opinions';
import { readPolicy } from './policy';
import { describeOpinion, weigh } from './weigh';

type Decision = 'macp.mode.decision.v1';

/** Waits until the whole panel has spoken, then commits. It never looks at the inputs itself. */
export const riskAgent: Agent<Decision> = {
  mode: 'macp.mode.decision.v1',
  async onMessage(message, session) {
    const proposalId = session.messages('Proposal')[0]?.payload.proposalId;
    if (proposalId === undefined || message.type === 'Commitment') return;
    const panel = panelOn(proposalId, session);
    if (!evaluationIsOver(panel)) return;

    const policy = readPolicy(session.metadata.policy_rules, session.metadata.policy_hints);
    if (lacksRequiredEvaluation(panel, policy.rules) && session.messages('Vote').length === 0) {
      // Without it the runtime would refuse even a step_up, and the specialists wait for it.
      await session.send('Evaluation', {
        proposalId,
        recommendation: 'REJECT',
        confidence: 1,
        reason: 'Not as it stands: no specialist is as confident as the policy requires.',
      });
    }
    if (!votingIsOver(panel)) return;

    const opinions = opinionsOf(panel, policy.minimumConfidence);
    const { vote, action, outcomePositive, reason } = closingFor(
      weigh(opinions, policy),
      panel,
      session.me,
      policy.rules,
    );
    if (vote) await session.send('Vote', { proposalId, vote, reason });
    const delivery = await session.commit({
      action,
      outcomePositive,
      reason: [reason, ...opinions.map(describeOpinion)].join('\n'),
    });
    if (delivery === 'sent') session.log(`Committed ${action}: ${reason}`);
  },
};

/** The other participants in the scenario's order, so that arrival order changes no word. */
function panelOn(proposalId: string, session: Session<Decision>): Member[] {
  return session.metadata.panel
    .filter((seat) => seat.participant_id !== session.me)
    .map((seat) => {
      const own = <Payload extends { proposalId: string }>(
        messages: { sender: string; payload: Payload }[],
      ) =>
        messages
          .filter(({ sender }) => sender === seat.participant_id)
          .map(({ payload }) => payload)
          .filter((payload) => payload.proposalId === proposalId);
      return {
        seat,
        evaluation: own(session.messages('Evaluation'))[0],
        vote: own(session.messages('Vote'))[0],
        criticalObjections: own(session.messages('Objection'))
          .filter(({ severity }) => severity === 'critical')
          .map(({ reason }) => reason),
      };
    });
}

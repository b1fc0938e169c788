import type { Agent, Session } from '../../sdk/node';
import { finalDecisionFor } from './final-decision';
import {
  evaluationIsOver,
  lacksRequiredEvaluation,
  opinionsOf,
  votingIsOver,
  type Member,
} from './opinions';
import { readPolicy } from './policy';
import { computeVerdict, describeOpinion } from './verdict';

type DecisionMode = 'macp.mode.decision.v1';

/**
 * Waits for the whole panel's evaluations and votes, then commits. Never reads the run's inputs.
 */
export const riskAgent: Agent<DecisionMode> = {
  mode: 'macp.mode.decision.v1',
  async onMessage(message, session) {
    const proposalId = session.messages('Proposal')[0]?.payload.proposalId;
    if (proposalId === undefined || message.type === 'Commitment') return;
    const panel = collectPanel(proposalId, session);
    if (!evaluationIsOver(panel)) return;

    const policy = readPolicy(session.metadata.policy_rules, session.metadata.policy_hints);
    if (lacksRequiredEvaluation(panel, policy.rules) && session.messages('Vote').length === 0) {
      // The specialists wait for a confident evaluation before voting, and without such an
      // evaluation the runtime rejects even a step_up.
      await session.send('Evaluation', {
        proposalId,
        recommendation: 'REJECT',
        confidence: 1,
        reason: 'Not as it stands: no specialist is as confident as the policy requires.',
      });
    }
    if (!votingIsOver(panel)) return;

    const opinions = opinionsOf(panel, policy.minimumConfidence);
    const { vote, action, outcomePositive, reason } = finalDecisionFor(
      computeVerdict(opinions, policy),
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

/**
 * The other participants in the scenario's order, so the reason does not depend on arrival order.
 */
function collectPanel(proposalId: string, session: Session<DecisionMode>): Member[] {
  return session.metadata.panel
    .filter((seat) => seat.participant_id !== session.me)
    .map((seat) => {
      const sentBySeat = <Payload extends { proposalId: string }>(
        messages: { sender: string; payload: Payload }[],
      ) =>
        messages
          .filter(({ sender }) => sender === seat.participant_id)
          .map(({ payload }) => payload)
          .filter((payload) => payload.proposalId === proposalId);
      return {
        seat,
        evaluation: sentBySeat(session.messages('Evaluation'))[0],
        vote: sentBySeat(session.messages('Vote'))[0],
        criticalObjections: sentBySeat(session.messages('Objection'))
          .filter(({ severity }) => severity === 'critical')
          .map(({ reason }) => reason),
      };
    });
}

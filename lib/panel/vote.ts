// The runtime pools votes across proposals, so the chair makes one Proposal and seats vote on that.
import { payloadTypeName } from '../macp/payloads';
import type { JsonObject } from '../run/json';
import { DEFAULT_POLICY } from '../run/observation';
import { CHAIR, type PanelDefinition } from '../run/panel/definition';
import { commitmentReasonOf, type PanelResult, type SeatResult } from '../run/panel/result';
import { countVotes } from '../run/panel/tally';
import type { KickoffMessage } from '../run/plan';
import type { ScenarioHeader } from '../session/opening';

const PROPOSAL_ID = 'outcome';

// The runtime refuses a Commitment whose `outcomePositive` contradicts the end of its action.
const NEGATIVE_ACTION = /(rejected|failed|declined)$/;
const POSITIVE_ACTION = /(selected|accepted|completed|approved)$/;

interface VotePlan {
  /** The outcome that is proposed. */
  option: string;
  voters: SeatResult[];
  chairVote?: 'APPROVE' | 'REJECT';
  isPositive: boolean;
}

/** Sends a message once, however often it is called with the same `step`. */
export type SendMessage = (step: string, message: Omit<KickoffMessage, 'to'>) => Promise<unknown>;

/** Sends the Proposal, each seat's Vote in that seat's name, and the Commitment. */
export async function putToVote(
  { sessionId, plan }: ScenarioHeader,
  panel: PanelDefinition,
  result: PanelResult,
  sendMessage: SendMessage,
): Promise<void> {
  const { modeName, modeVersion, configurationVersion, policyVersion } = plan.descriptor.session;
  const send = (from: string, messageType: string, payload: JsonObject): Promise<unknown> =>
    sendMessage(`${messageType} of ${from}`, {
      from,
      messageType,
      typeName: payloadTypeName(modeName, messageType),
      payload,
    });
  const vote = (from: string, value: string, reason: string): Promise<unknown> =>
    send(from, 'Vote', { proposalId: PROPOSAL_ID, vote: value, reason });

  const { option, voters, chairVote, isPositive } = planVote(panel, result);
  const isResult = option === result.outcome;
  const hasFields = Object.keys(result.fields).length > 0;

  await send(CHAIR, 'Proposal', {
    proposalId: PROPOSAL_ID,
    option,
    rationale: isResult ? result.reason : 'The leading outcome.',
    ...(isResult && hasFields && { supportingData: { fields: result.fields } }),
  });
  await Promise.all(voters.map((each) => vote(each.seat, voteOn(option, each), each.reason)));
  if (chairVote) await vote(CHAIR, chairVote, result.reason);
  await send(CHAIR, 'Commitment', {
    commitmentId: sessionId,
    action: result.outcome,
    authorityScope: plan.scenario.scenarioRef,
    reason: commitmentReasonOf(result),
    outcomePositive: isPositive,
    modeVersion,
    configurationVersion,
    policyVersion: policyVersion || DEFAULT_POLICY,
  });
}

function planVote(panel: PanelDefinition, result: PanelResult): VotePlan {
  const { outcome, basis, review, seats } = result;
  const isPositive =
    POSITIVE_ACTION.test(outcome) || (basis !== 'otherwise' && !NEGATIVE_ACTION.test(outcome));
  const cast = seats.filter(({ status }) => status === 'answered' || status === 'abstained');
  // A negative Commitment needs a rejection.
  if (basis === 'otherwise' && !isPositive) {
    const { leader } = countVotes(panel, new Map(cast.map((each) => [each.seat, each])));
    return { option: leader ?? outcome, voters: cast, chairVote: 'REJECT', isPositive };
  }
  const byPanel = review?.panel ?? result;
  if (byPanel.outcome === outcome && byPanel.basis !== 'otherwise')
    return {
      option: outcome,
      voters: cast,
      chairVote: isPositive ? undefined : 'REJECT',
      isPositive,
    };
  // The seats did not carry this outcome, and their votes would keep it from being committed.
  return { option: outcome, voters: [], chairVote: isPositive ? 'APPROVE' : 'REJECT', isPositive };
}

function voteOn(option: string, { outcome }: SeatResult): string {
  if (outcome === null) return 'ABSTAIN';
  return outcome === option ? 'APPROVE' : 'REJECT';
}

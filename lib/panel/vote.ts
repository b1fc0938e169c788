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

  // Without a winner, the leading outcome is put forward, and the Commitment is a negative one.
  const isCarried = result.basis !== 'otherwise';
  const cast = result.seats.filter(({ status }) => status === 'answered' || status === 'abstained');
  const { leader } = countVotes(panel, new Map(cast.map((each) => [each.seat, each])));
  const option = isCarried ? result.outcome : (leader ?? result.outcome);
  const hasFields = Object.keys(result.fields).length > 0;

  await send(CHAIR, 'Proposal', {
    proposalId: PROPOSAL_ID,
    option,
    rationale: isCarried ? result.reason : 'The leading outcome.',
    ...(isCarried && hasFields && { supportingData: { fields: result.fields } }),
  });
  await Promise.all(cast.map((each) => vote(each.seat, voteOn(option, each), each.reason)));
  if (!isCarried) await vote(CHAIR, 'REJECT', result.reason);
  await send(CHAIR, 'Commitment', {
    commitmentId: sessionId,
    action: result.outcome,
    authorityScope: plan.scenario.scenarioRef,
    reason: commitmentReasonOf(result),
    outcomePositive: isCarried,
    modeVersion,
    configurationVersion,
    policyVersion: policyVersion || DEFAULT_POLICY,
  });
}

function voteOn(option: string, { outcome }: SeatResult): string {
  if (outcome === null) return 'ABSTAIN';
  return outcome === option ? 'APPROVE' : 'REJECT';
}

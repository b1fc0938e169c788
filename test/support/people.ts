import type { ConveneClient } from '../../lib/client';
import { call, eventOf } from './api';
import type { StackHandle } from './stack';

export const SIGN_OFF = 'claims/large-claim-sign-off@1.0.0';

/** Starts the shipped scenario with a person, and waits until the claims officer is asked. */
export async function startSignOff(client: ConveneClient, request = {}): Promise<string> {
  const { runId } = await client.startRun({ scenarioRef: SIGN_OFF, ...request });
  await eventOf(client, runId, 'approval.requested');
  return runId;
}

export function voteOn(
  stack: Pick<StackHandle, 'apiUrl'>,
  runId: string,
  ballot: object,
  seat = 'claims-officer',
) {
  const path = `/runs/${runId}/participants/${encodeURIComponent(seat)}/ballot`;
  return call(stack, 'POST', path, ballot);
}

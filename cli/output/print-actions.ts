// Prints a run's actions and review notifications.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiClient } from '../../api/route-types';
import type { Action } from '../../lib/records/action';
import { shorten } from '../../lib/util/text';
import { oneLine } from './terminal';

/** Longer than one attempt may take. */
const WAIT_MS = 30_000;
const POLL_MS = 100;

export const isUntried = ({ status, attemptCount }: Action): boolean =>
  status === 'pending' && attemptCount === 0;

export const isUndelivered = ({ kind, status }: Action): boolean =>
  kind === 'action' && (status === 'pending' || status === 'failed');

/** The run's actions once `isAwaited` holds for none, or as they are when the wait ends. */
export async function waitForActions(
  client: ApiClient,
  id: string,
  isAwaited: (action: Action) => boolean,
  signal?: AbortSignal,
): Promise<Action[]> {
  const deadline = Date.now() + WAIT_MS;
  for (;;) {
    const actions = await client.call('GET /runs/:id/actions', { params: { id } });
    if (!actions.some(isAwaited) || signal?.aborted || Date.now() > deadline) return actions;
    await sleep(POLL_MS);
  }
}

export function printActions(actions: Action[], { showIds = false } = {}): void {
  for (const action of actions) console.log(`\n${formatAction(action, showIds)}`);
}

export const targetOf = ({ request, message }: Action): string =>
  oneLine(request ? `POST ${request.url}` : message ? `to ${message.to}` : '');

function formatAction(action: Action, showId: boolean): string {
  const { id, runId, status, request, message, response, attemptCount } = action;
  const attempts = attemptCount > 1 ? ` after ${attemptCount} attempts` : '';
  const details = {
    Id: showId && id,
    Status: `${status}${attempts}${action.skipReason ? `. ${action.skipReason}` : ''}`,
    Key: action.idempotencyKey,
    Body: request && JSON.stringify(request.body),
    Subject: message?.subject,
    Answer: response && shorten(`${response.statusCode ?? ''} ${response.body}`.trim(), 300),
    Error: action.lastError,
    Next: action.nextAttemptAt,
    Resend: status === 'failed' && `convene runs resend ${runId} ${id}`,
  };
  const lines = Object.entries(details).flatMap(([name, value]) =>
    value ? `  ${name.padEnd(9)}${oneLine(value)}` : [],
  );
  const heading = action.kind === 'action' ? 'Action  ' : 'Notification';
  return [`${heading} ${targetOf(action)}`.trimEnd(), ...lines].join('\n');
}

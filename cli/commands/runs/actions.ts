import type { Action } from '../../../lib/records/action';
import { ConveneError } from '../../../lib/util/errors';
import { printActions, targetOf, waitForActions } from '../../output/print-actions';
import { printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';

export async function actions(id: string, { json }: { json?: boolean }): Promise<void> {
  const { client, run } = await resolveRun(id);
  const all = await client.call('GET /runs/:id/actions', { params: { id: run.id } });
  if (json) return printJson(all);
  if (all.length === 0) return console.log('This run has no action and no notification.');
  console.log(`Run ${run.id}`);
  printActions(all, { showIds: true });
}

export async function resend(
  id: string,
  actionId: string | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  const { client, params } = await resolveAction(id, actionId);
  const resent = await client.call('POST /runs/:id/actions/:actionId/resend', { params });
  const latest = await waitForActions(
    client,
    params.id,
    (action) =>
      action.id === resent.id &&
      action.status === 'pending' &&
      action.attemptCount === resent.attemptCount,
  );
  const action = latest.find((each) => each.id === resent.id)!;
  if (json) printJson(action);
  else printActions([action]);
  if (action.status !== 'delivered') process.exitCode = 1;
}

export async function skip(
  id: string,
  actionId: string | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  const { client, params } = await resolveAction(id, actionId);
  const action = await client.call('POST /runs/:id/actions/:actionId/skip', { params });
  if (json) printJson(action);
  else printActions([action]);
}

async function resolveAction(id: string, actionId: string | undefined) {
  const { client, run } = await resolveRun(id);
  const all = await client.call('GET /runs/:id/actions', { params: { id: run.id } });
  return { client, params: { id: run.id, actionId: chooseAction(all, actionId).id } };
}

/** Without an id, the run's only failing action. A delivered one must be named. */
function chooseAction(all: Action[], id: string | undefined): Action {
  const matches = all.filter((action) =>
    id
      ? action.id.startsWith(id.toLowerCase())
      : action.status === 'failed' || action.status === 'pending',
  );
  if (matches.length === 1) return matches[0]!;
  if (all.length === 0)
    throw new ConveneError('VALIDATION_ERROR', 'The run has no action and no notification.');
  const count = matches.length === 0 ? 'no' : matches.length;
  const problem = id
    ? `The run has ${count} actions whose id starts with "${id}".`
    : `The run has ${count} failed or pending actions.`;
  const listed = all.map((action) => `  ${action.id}  ${action.status}  ${targetOf(action)}`);
  throw new ConveneError('VALIDATION_ERROR', [`${problem} Its actions are:`, ...listed].join('\n'));
}

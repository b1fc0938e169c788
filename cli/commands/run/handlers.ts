import type { ApiClient } from '../../../api/route-types';
import { loadConfig } from '../../../lib/config';
import type { Action } from '../../../lib/records/action';
import type { ScenarioRequest } from '../../../lib/run/plan';
import type { RunRecord } from '../../../lib/run/record';
import { isUndelivered, isUntried, waitForActions } from '../../output/print-actions';
import { formatOutcome, watchRun } from '../../output/print-run';
import { flushAndExit, oneLine, printJson } from '../../output/terminal';
import { resolveInputs, type InputOptions } from '../../scenario-inputs';
import { resolveScenarioRef } from '../../scenario-ref';
import { serverUrl, withServer } from '../../server/find-server';
import { stopSignal } from '../../stop-signal';

export interface RunOptions extends InputOptions, Pick<ScenarioRequest, 'mode'> {
  events?: boolean;
  json?: boolean;
}

export async function run(fileOrRef: string | undefined, options: RunOptions): Promise<never> {
  const signal = stopSignal();
  const config = loadConfig();
  const scenarioRef = await resolveScenarioRef(config, fileOrRef);
  const isTemporary = serverUrl(config) === undefined;
  const hasSucceeded = await withServer(config, signal, async (client) => {
    const inputs = await resolveInputs(client, scenarioRef, options);
    const { runId } = await client.call('POST /runs', {
      body: { scenarioRef, templateId: options.template, mode: options.mode, inputs },
    });
    const record = await follow(client, runId, options, signal);
    if (options.json) printJson(record);
    if (record.status !== 'completed') return false;
    return record.mode !== 'live' || finishActions(client, runId, isTemporary, signal);
  });
  return flushAndExit(hasSucceeded ? 0 : 1);
}

/**
 * False if an action is undelivered. A stack that stays up retries by itself, so there this waits
 * for only the first attempt.
 */
async function finishActions(
  client: ApiClient,
  runId: string,
  isTemporary: boolean,
  signal: AbortSignal,
): Promise<boolean> {
  const isAwaited = isTemporary ? ({ status }: Action) => status === 'pending' : isUntried;
  const undelivered = (await waitForActions(client, runId, isAwaited, signal)).filter(
    isUndelivered,
  );
  for (const { id, status, lastError = '' } of undelivered) {
    const advice =
      status === 'pending'
        ? `It is tried again ${isTemporary ? 'at the next convene up' : 'shortly'}.`
        : `To send it again: ${isTemporary ? 'convene up, then ' : ''}convene runs resend ${runId} ${id}`;
    console.error(oneLine(`An action was not delivered. ${lastError} ${advice}`));
  }
  return undelivered.length === 0;
}

async function follow(
  client: ApiClient,
  runId: string,
  { events, json }: RunOptions,
  signal: AbortSignal,
): Promise<RunRecord> {
  try {
    return await (json
      ? client.finished(runId, { signal })
      : watchRun(client, runId, { events, signal }));
  } catch (error) {
    if (!signal.aborted) throw error;
    const latest = await client.call('GET /runs/:id', { params: { id: runId } });
    // A server of release 0.1.0 sends no `waitingFor`.
    if (latest.waitingFor?.some(({ kind }) => kind === 'review')) {
      console.error(`\nThe review stays open. To end it: convene runs cancel ${runId}`);
      return latest;
    }
    // Without a cancel, the run would reach a binding decision that nobody is waiting for.
    const cancelled = await client.call('POST /runs/:id/cancel', {
      params: { id: runId },
      body: { reason: 'convene run was interrupted' },
    });
    if (!json) console.log(`\n${formatOutcome(cancelled)}`);
    return cancelled;
  }
}

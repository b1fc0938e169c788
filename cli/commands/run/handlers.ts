import type { ApiClient } from '../../../api/route-types';
import { loadConfig } from '../../../lib/config';
import type { RunRecord } from '../../../lib/run/record';
import { formatOutcome, watchRun } from '../../output/print-run';
import { flushAndExit, printJson } from '../../output/terminal';
import { resolveInputs, type InputOptions } from '../../scenario-inputs';
import { resolveScenarioRef } from '../../scenario-ref';
import { withServer } from '../../server/find-server';
import { stopSignal } from '../../stop-signal';

export interface RunOptions extends InputOptions {
  events?: boolean;
  json?: boolean;
}

export async function run(fileOrRef: string | undefined, options: RunOptions): Promise<never> {
  const signal = stopSignal();
  const config = loadConfig();
  const scenarioRef = await resolveScenarioRef(config, fileOrRef);
  const { status } = await withServer(config, signal, async (client) => {
    const inputs = await resolveInputs(client, scenarioRef, options);
    const { runId } = await client.call('POST /runs', {
      body: { scenarioRef, templateId: options.template, inputs },
    });
    const record = await follow(client, runId, options, signal);
    if (options.json) printJson(record);
    return record;
  });
  return flushAndExit(status === 'completed' ? 0 : 1);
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
    // Without a cancel, the run would reach a binding decision that nobody is waiting for.
    const cancelled = await client.call('POST /runs/:id/cancel', {
      params: { id: runId },
      body: { reason: 'convene run was interrupted' },
    });
    if (!json) console.log(`\n${formatOutcome(cancelled)}`);
    return cancelled;
  }
}

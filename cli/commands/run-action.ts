import type { ConveneClient } from '../../lib/client';
import { loadConfig } from '../../lib/config';
import type { RunRecord } from '../../lib/run/record';
import { parseScenarioRef } from '../../lib/scenario/reading/pack-index';
import { withServer } from '../find-server';
import { onlyOwnScenario } from '../own-scenario';
import { outcomeOf, watchRun } from '../play-run';
import { inputsFor, type InputOptions } from '../scenario-inputs';
import { stopSignal } from '../stop-signal';
import { exitWhenPrinted, printJson } from '../terminal';

export interface RunOptions extends InputOptions {
  json?: boolean;
}

export async function run(named: string | undefined, options: RunOptions): Promise<never> {
  const signal = stopSignal();
  const config = loadConfig();
  const scenarioRef = named ?? onlyOwnScenario(config);
  // A misspelt ref is refused before a stack is started for it.
  parseScenarioRef(scenarioRef);
  const { status } = await withServer(config, signal, async (client) => {
    const inputs = await inputsFor(client, scenarioRef, options);
    const { runId } = await client.startRun({ scenarioRef, templateId: options.template, inputs });
    const record = await follow(client, runId, options, signal);
    if (options.json) printJson(record);
    return record;
  });
  return exitWhenPrinted(status === 'completed' ? 0 : 1);
}

async function follow(
  client: ConveneClient,
  runId: string,
  { json }: RunOptions,
  signal: AbortSignal,
): Promise<RunRecord> {
  try {
    return await (json ? client.finished(runId, { signal }) : watchRun(client, runId, signal));
  } catch (error) {
    if (!signal.aborted) throw error;
    // Left alone, it would go on to a binding decision that nobody is waiting for.
    const cancelled = await client.cancelRun(runId, 'convene run was interrupted');
    if (!json) console.log(`\n${outcomeOf(cancelled)}`);
    return cancelled;
  }
}

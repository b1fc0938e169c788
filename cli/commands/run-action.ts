import type { ConveneClient } from '../../lib/client';
import { loadConfig } from '../../lib/config';
import type { JsonObject } from '../../lib/run/descriptor';
import type { RunRecord } from '../../lib/run/record';
import { parseScenarioRef } from '../../lib/scenario/pack-index';
import { gatherInputs } from '../../lib/scenario/user-inputs';
import { withServer } from '../find-server';
import { outcomeOf, watchRun } from '../play-run';
import { stopSignal } from '../stop-signal';
import { printJson } from '../terminal';

export interface RunOptions {
  template?: string;
  inputs?: string;
  set?: string[];
  json?: boolean;
}

export async function run(scenarioRef: string, options: RunOptions): Promise<never> {
  const signal = stopSignal();
  const schemaPath = launchSchemaPath(scenarioRef);
  const { status } = await withServer(loadConfig(), signal, async (client) => {
    const query = { template: options.template };
    const form = await client.request<{ formSchema: JsonObject }>('GET', schemaPath, { query });
    const inputs = gatherInputs(form.formSchema, options.inputs, options.set);
    const { runId } = await client.startRun({ scenarioRef, templateId: options.template, inputs });
    const record = await follow(client, runId, options, signal);
    if (options.json) printJson(record);
    return record;
  });
  process.exit(status === 'completed' ? 0 : 1);
}

function launchSchemaPath(scenarioRef: string): string {
  const { pack, scenario, version } = parseScenarioRef(scenarioRef);
  const segments = ['packs', pack, 'scenarios', scenario, 'versions', version, 'launch-schema'];
  return `/${segments.map(encodeURIComponent).join('/')}`;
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

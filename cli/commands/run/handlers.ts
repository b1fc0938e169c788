import path from 'node:path';
import type { ApiClient } from '../../../api/route-types';
import { loadConfig, type Config } from '../../../lib/config';
import type { RunRecord } from '../../../lib/run/record';
import { openPackIndex, parseScenarioRef } from '../../../lib/scenario/reading/pack-index';
import { ConveneError } from '../../../lib/util/errors';
import { formatOutcome, watchRun } from '../../output/print-run';
import { flushAndExit, printJson } from '../../output/terminal';
import { resolveInputs, type InputOptions } from '../../scenario-inputs';
import { withServer } from '../../server/find-server';
import { stopSignal } from '../../stop-signal';

export interface RunOptions extends InputOptions {
  json?: boolean;
}

export async function run(givenRef: string | undefined, options: RunOptions): Promise<never> {
  const signal = stopSignal();
  const config = loadConfig();
  const scenarioRef = givenRef ?? findOnlyScenario(config);
  // Rejects a malformed ref before a stack is started.
  parseScenarioRef(scenarioRef);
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
  { json }: RunOptions,
  signal: AbortSignal,
): Promise<RunRecord> {
  try {
    return await (json ? client.finished(runId, { signal }) : watchRun(client, runId, signal));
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

const MAX_LISTED = 20;

/** Returns the project's only scenario, ignoring shipped packs. Throws on none or several. */
function findOnlyScenario({ PACKS_DIR = path.resolve('packs') }: Config): string {
  const index = openPackIndex([PACKS_DIR], 0);
  const refs = index.allPacks().flatMap((pack) => index.scenariosOf(pack).flat());
  const [first] = refs;
  if (first && refs.length === 1) return first.ref;
  const lines = first
    ? [
        `${PACKS_DIR} has ${refs.length} scenarios. Name one, such as:`,
        ...refs.slice(0, MAX_LISTED).map(({ ref }) => `  convene run ${ref}`),
      ]
    : [`${PACKS_DIR} has no scenario. Name one, or write a starter with convene init.`];
  throw new ConveneError('INVALID_SCENARIO_REF', lines.join('\n'));
}

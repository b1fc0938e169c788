import type { ApiClient } from '../../api/route-types';
import { describeEvent } from '../../lib/run/describe-event';
import type { ScenarioRequest } from '../../lib/run/plan';
import type { RunRecord } from '../../lib/run/record';
import { shorten } from '../../lib/util/text';
import { oneLine, printable } from './terminal';

/** Starts a run, and prints its events as they happen, and then its outcome. */
export async function startAndWatchRun(
  client: ApiClient,
  request: ScenarioRequest,
  signal?: AbortSignal,
): Promise<RunRecord> {
  const { runId } = await client.call('POST /runs', { body: request });
  return watchRun(client, runId, signal);
}

export async function watchRun(
  client: ApiClient,
  runId: string,
  signal?: AbortSignal,
): Promise<RunRecord> {
  console.log(`Run ${runId}`);
  let firstAt: number | undefined;
  for await (const event of client.events(runId, { signal })) {
    const elapsed = Date.parse(event.ts) - (firstAt ??= Date.parse(event.ts));
    const columns = [
      `${event.seq}`.padStart(4),
      `${elapsed} ms`.padStart(8),
      event.type.padEnd(22),
    ];
    console.log(fitToTerminal(`${columns.join('  ')} ${oneLine(describeEvent(event))}`));
  }
  signal?.throwIfAborted();
  const run = await client.call('GET /runs/:id', { params: { id: runId } });
  console.log(`\n${formatOutcome(run)}`);
  return run;
}

export function formatOutcome({ status, metadata, errorCode, errorMessage }: RunRecord): string {
  const lines =
    status === 'completed'
      ? [`Decision: ${metadata.finalAction}`, ...(metadata.finalReasons ?? [])]
      : [`The run is ${status}${errorCode ? `: ${errorCode}` : ''}`, errorMessage ?? ''];
  return printable(lines.join('\n').trimEnd());
}

function fitToTerminal(line: string): string {
  return shorten(line.trimEnd(), process.stdout.columns || Infinity);
}

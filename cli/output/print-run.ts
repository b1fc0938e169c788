import type { ApiClient } from '../../api/route-types';
import { describeUnexpected } from '../../lib/run/describe-decision';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import type { ScenarioRequest } from '../../lib/run/plan';
import type { RunRecord } from '../../lib/run/record';
import { isTerminal } from '../../lib/run/status';
import { shorten } from '../../lib/util/text';
import { isUntried, printActions, waitForActions } from './print-actions';
import { createPanelPrinter, findPanel, formatPanelCost, formatPanelResult } from './print-panel';
import { oneLine, printable } from './terminal';

/** Starts a run, and prints its events as they happen, and then its outcome. */
export async function startAndWatchRun(
  client: ApiClient,
  request: ScenarioRequest,
  signal?: AbortSignal,
): Promise<RunRecord> {
  const { runId } = await client.call('POST /runs', { body: request });
  return watchRun(client, runId, { signal });
}

/** Prints the run's events. For a panel it prints the seats' answers instead, unless `events`. */
export async function watchRun(
  client: ApiClient,
  runId: string,
  { events, signal }: { events?: boolean; signal?: AbortSignal } = {},
): Promise<RunRecord> {
  console.log(`Run ${runId}`);
  const panel = await findPanel(client, runId);
  const print = panel && !events ? createPanelPrinter(panel) : createEventPrinter();
  for await (const event of client.events(runId, { signal })) print(event);
  signal?.throwIfAborted();
  const run = await client.call('GET /runs/:id', { params: { id: runId } });
  console.log(`\n${panel ? formatPanelOutcome(run) : formatOutcome(run)}`);
  if (panel) printActions(await waitForActions(client, runId, isUntried, signal));
  else await printPackNotifications(client, run);
  return run;
}

/** Prints what a pack's run sent, or tried to send, to the people on its panel. */
export async function printPackNotifications(client: ApiClient, run: RunRecord): Promise<void> {
  // A server of release 0.1.0 sends no `waitingFor`, and has no route for actions.
  if (!run.waitingFor) return;
  printActions(await client.call('GET /runs/:id/actions', { params: { id: run.id } }));
}

/** Prints what a panel's run has so far. Returns false, and prints nothing, for any other run. */
export async function showPanelRun(client: ApiClient, run: RunRecord): Promise<boolean> {
  const panel = await findPanel(client, run.id);
  if (!panel) return false;
  if (run.lastEventSeq === 0) return true;
  console.log();
  const print = createPanelPrinter(panel, { showWaits: false });
  for await (const event of client.events(run.id)) {
    print(event);
    if (event.seq >= run.lastEventSeq) break;
  }
  if (isTerminal(run.status)) console.log(`\n${formatPanelOutcome(run)}`);
  printActions(await client.call('GET /runs/:id/actions', { params: { id: run.id } }));
  return true;
}

function createEventPrinter(): (event: RunEvent) => void {
  let firstAt: number | undefined;
  return (event) => {
    const elapsed = Date.parse(event.ts) - (firstAt ??= Date.parse(event.ts));
    const columns = [
      `${event.seq}`.padStart(4),
      `${elapsed} ms`.padStart(8),
      event.type.padEnd(22),
    ];
    console.log(fitToTerminal(`${columns.join('  ')} ${oneLine(describeEvent(event))}`));
  };
}

function formatPanelOutcome(run: RunRecord): string {
  const outcome = run.decision?.basis ? formatPanelResult(run.decision) : formatOutcome(run);
  return `${outcome}\n${formatPanelCost(run)}`;
}

export function formatOutcome(run: RunRecord): string {
  const { status, metadata, errorCode, errorMessage } = run;
  const lines =
    status === 'completed'
      ? [`Decision: ${metadata.finalAction}`, ...(metadata.finalReasons ?? [])]
      : [`The run is ${status}${errorCode ? `: ${errorCode}` : ''}`, errorMessage ?? ''];
  const unexpected = describeUnexpected(run.decision);
  if (unexpected) lines.push(`Warning: unexpected decision. ${unexpected}`);
  return printable(lines.join('\n').trimEnd());
}

function fitToTerminal(line: string): string {
  return shorten(line.trimEnd(), process.stdout.columns || Infinity);
}

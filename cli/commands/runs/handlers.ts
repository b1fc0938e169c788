import { loadConfig } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { formatUsage } from '../../../lib/run/cost';
import { describeFailing } from '../../../lib/run/describe-failing';
import type { RunRecord } from '../../../lib/run/record';
import { isTerminal } from '../../../lib/run/status';
import { panelRefOf } from '../../../lib/scenario/panels/files';
import { formatDuration } from '../../output/duration';
import { printParticipants } from '../../output/print-participants';
import {
  formatOutcome,
  printPackNotifications,
  showPanelRun,
  watchRun,
} from '../../output/print-run';
import { printTable } from '../../output/table';
import { oneLine, printJson } from '../../output/terminal';
import { readRetryInputs } from '../../scenario-inputs';
import { resolveRun } from '../../server/find-run';
import { requireServer } from '../../server/find-server';

export interface ListOptions {
  status?: string;
  scenario?: string;
  tags?: string;
  search?: string;
  schedule?: string;
  archived?: boolean;
  limit: string;
  offset?: string;
  json?: boolean;
}

export interface WatchOptions {
  events?: boolean;
  json?: boolean;
}

export interface RetryOptions {
  recompile?: boolean;
  inputs?: string;
  fresh?: boolean;
  watch?: boolean;
  json?: boolean;
}

export interface ExportOptions {
  format: 'json' | 'jsonl';
  raw?: boolean;
}

export async function list(options: ListOptions): Promise<void> {
  const { scenario, schedule, archived, json, ...rest } = options;
  const scenarioRef = scenario && panelRefOf(contentFolders(loadConfig()), scenario);
  const query = { ...rest, scenarioRef, scheduleId: schedule, includeArchived: archived };
  const page = await requireServer(loadConfig()).call('GET /runs', { query });
  if (json) return printJson(page);
  if (page.total === 0) return console.log('No runs.');
  printTable(page.data, {
    id: (run) => run.id,
    status: (run) => run.status,
    scenario: ({ metadata }) => metadata.scenarioRef ?? metadata.modeName,
    outcome: ({ decision, metadata, errorCode }) =>
      decision?.unexpected
        ? `${decision.action} (unexpected)`
        : (metadata.finalAction ?? errorCode),
    created: (run) => run.createdAt.replace(/\.\d+Z$/, 'Z'),
    took: (run) => formatDuration(run.metadata.durationMs),
    mode: (run) => (run.metadata.trial ? 'trial' : run.mode),
    ...(page.data.some((run) => run.failingDeliveries) && {
      undelivered: (run: RunRecord) => describeFailing(run.failingDeliveries) || undefined,
    }),
  });
  if (page.total > page.data.length) console.log(`\n${page.data.length} of ${page.total} runs`);
}

export async function show(id: string, { json }: { json?: boolean }): Promise<void> {
  const { client, run } = await resolveRun(id);
  if (json) return printJson(run);
  const { metadata } = run;
  const fields = {
    Run: run.id,
    Status: run.status,
    Undelivered: describeFailing(run.failingDeliveries),
    Scenario: metadata.scenarioRef,
    Template: metadata.templateId,
    Label: metadata.runLabel,
    Mode: metadata.modeName,
    'Run mode': metadata.trial ? 'trial' : run.mode,
    Tags: run.tags.join(', '),
    Created: run.createdAt,
    Took: formatDuration(metadata.durationMs),
    Models: (metadata.modelCallCount ?? metadata.totalTokens) > 0 && formatUsage(metadata),
    'Retry of': metadata.retryOf,
    'Fork of': metadata.forkOf,
    'Retried by': metadata.retriedBy,
  };
  for (const [name, value] of Object.entries(fields)) {
    if (value) console.log(name.padEnd(12) + oneLine(value));
  }
  // A server of release 0.1.0 sends no `waitingFor`.
  for (const { participantId, model, since, reason } of run.waitingFor ?? []) {
    const awaited = model ? `${model}, asked by ${participantId}` : participantId;
    console.log(`Waiting for ${oneLine(`${awaited} (since ${since}): ${reason}`)}`);
  }
  if (await showPanelRun(client, run)) return;
  printParticipants(await client.call('GET /runs/:id/state', { params: { id: run.id } }));
  if (isTerminal(run.status)) console.log(`\n${formatOutcome(run)}`);
  await printPackNotifications(client, run);
}

export async function watch(id: string, { events, json }: WatchOptions): Promise<void> {
  const { client, run } = await resolveRun(id);
  if (json) for await (const event of client.events(run.id)) console.log(JSON.stringify(event));
  const { status } = await (json
    ? client.call('GET /runs/:id', { params: { id: run.id } })
    : watchRun(client, run.id, { events }));
  if (status !== 'completed') process.exitCode = 1;
}

export async function cancel(
  id: string,
  options: { reason?: string; json?: boolean },
): Promise<void> {
  const { client, run } = await resolveRun(id);
  const updated = await client.call('POST /runs/:id/cancel', {
    params: { id: run.id },
    body: { reason: options.reason },
  });
  if (options.json) printJson(updated);
  else if (isTerminal(run.status))
    console.log(`The run had ended already.\n${formatOutcome(updated)}`);
  else if (isTerminal(updated.status)) console.log(formatOutcome(updated));
  else console.log('The run will be cancelled as soon as a worker takes it up.');
}

export async function retry(id: string, options: RetryOptions): Promise<void> {
  const { client, run } = await resolveRun(id);
  const inputs =
    options.inputs === undefined ? undefined : await readRetryInputs(client, run, options.inputs);
  const started = await client.call('POST /runs/:id/retry', {
    params: { id: run.id },
    body: { recompile: options.recompile ?? inputs !== undefined, inputs, fresh: options.fresh },
  });
  if (options.watch) await watch(started.runId, {});
  else if (options.json) printJson(started);
  else console.log(`Retrying as run ${started.runId}`);
}

export async function exportRun(id: string, { format, raw }: ExportOptions): Promise<void> {
  const { client, run } = await resolveRun(id);
  const params = { id: run.id };
  if (format === 'jsonl') {
    const { body } = await client.callRaw('GET /runs/:id/export/stream', {
      params,
      query: { includeRaw: raw },
    });
    for await (const chunk of body!) process.stdout.write(chunk as Uint8Array);
    return;
  }
  const query = { includeRaw: raw, eventLimit: 50_000 };
  const bundle = await client.call('GET /runs/:id/export', { params, query });
  printJson(bundle);
  if (bundle.truncated) console.error('Some events were left out. --format jsonl has them all.');
}

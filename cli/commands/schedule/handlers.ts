import { loadConfig } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { panelRefOf } from '../../../lib/scenario/panels/files';
import type { Schedule } from '../../../lib/schedules/schedule';
import { printTable } from '../../output/table';
import { printJson } from '../../output/terminal';
import { resolveInputs, type InputOptions } from '../../scenario-inputs';
import { requireServer } from '../../server/find-server';

export interface OutputOptions {
  json?: boolean;
}

export interface CreateOptions extends OutputOptions, InputOptions, Pick<Schedule, 'mode'> {
  id?: string;
  cron?: string;
  every?: string;
  timezone?: string;
  overlap?: string;
  catchupWindow?: string;
  jitter?: string;
  paused?: boolean;
}

const connect = () => requireServer(loadConfig());

export async function create(fileOrRef: string, options: CreateOptions): Promise<void> {
  const scenarioRef = panelRefOf(contentFolders(loadConfig()), fileOrRef);
  const { json, template, inputs, set, ...settings } = options;
  const client = connect();
  const body = {
    ...settings,
    scenarioRef,
    templateId: template,
    inputs: await resolveInputs(client, scenarioRef, options),
  };
  const schedule = await client.call('POST /schedules', { body });
  if (json) printJson(schedule);
  else printSchedules([schedule]);
}

export async function list({ json }: OutputOptions): Promise<void> {
  const { data } = await connect().call('GET /schedules');
  if (json) printJson(data);
  else if (data.length > 0) printSchedules(data);
  else console.log('There are no schedules. Add one with convene schedule create.');
}

export async function pauseOrResume(
  verb: 'pause' | 'resume',
  id: string,
  { json }: OutputOptions,
): Promise<void> {
  const schedule = await connect().call(`POST /schedules/:id/${verb}`, { params: { id } });
  if (json) printJson(schedule);
  else printSchedules([schedule]);
}

export async function trigger(
  id: string,
  { json, overlap }: OutputOptions & { overlap?: string },
): Promise<void> {
  const triggered = await connect().call('POST /schedules/:id/trigger', {
    params: { id },
    body: { overlap },
  });
  const messages = {
    started: `Started run ${triggered.runId}.`,
    waiting: 'The firing is queued behind an earlier run.',
    skipped: 'Skipped, as an earlier run is still going. --overlap allow-all starts one anyway.',
  };
  if (json) printJson(triggered);
  else console.log(messages[triggered.outcome]);
  if (triggered.outcome === 'skipped') process.exitCode = 1;
}

export async function remove(id: string, { json }: OutputOptions): Promise<void> {
  await connect().call('DELETE /schedules/:id', { params: { id } });
  if (json) printJson({ id, deleted: true });
  else console.log(`Deleted the schedule ${id}. Its runs are kept.`);
}

function printSchedules(schedules: Schedule[]): void {
  printTable(schedules, {
    id: ({ id }) => id,
    scenario: ({ scenarioRef }) => scenarioRef,
    when: ({ cron, every }) => cron ?? `every ${every}`,
    zone: ({ timezone }) => timezone,
    next: ({ paused, nextTimes, timezone }) =>
      paused ? 'paused' : formatTime(nextTimes[0], timezone),
    last: ({ lastFiredAt, timezone }) => formatTime(lastFiredAt, timezone),
    mode: ({ mode }) => mode ?? 'sandbox',
    runs: ({ counts }) => counts.fired,
  });
}

/** The `sv` locale formats a time as `2026-04-14 09:00:00`. */
function formatTime(time: string | null | undefined, timeZone: string): string | undefined {
  return time ? new Date(time).toLocaleString('sv', { timeZone }) : undefined;
}

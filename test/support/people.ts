import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Client } from '@temporalio/client';
import { parse, stringify } from 'yaml';
import type { ConveneClient } from '../../lib/client';
import { call, eventOf } from './api';
import type { StackHandle } from './stack';

export const SIGN_OFF = 'claims/large-claim-sign-off@1.0.0';

/** Starts the shipped scenario with a person, and waits until the claims officer is asked. */
export async function startSignOff(client: ConveneClient, request = {}): Promise<string> {
  const { runId } = await client.startRun({ scenarioRef: SIGN_OFF, ...request });
  await eventOf(client, runId, 'approval.requested');
  return runId;
}

export function voteOn(
  stack: Pick<StackHandle, 'apiUrl'>,
  runId: string,
  ballot: object,
  seat = 'claims-officer',
) {
  const route = `/runs/${runId}/participants/${encodeURIComponent(seat)}/ballot`;
  return call(stack, 'POST', route, ballot);
}

/** Copies the scenario `source` into the pack `testing`, with `change` applied to its launch. */
export function variantOf(
  stack: StackHandle,
  source: string,
  slug: string,
  change: (launch: any) => void,
): string {
  const folderOf = (name: string) =>
    path.join(stack.packsDir, name.replace('/', '/scenarios/'), '1.0.0');
  const scenario = parse(readFileSync(path.join(folderOf(source), 'scenario.yaml'), 'utf8'));
  Object.assign(scenario.metadata, { pack: 'testing', scenario: slug });
  change(scenario.spec.launch);
  const folder = folderOf(`testing/${slug}`);
  // Other test files may run the scenario of that name on the same stack.
  if (existsSync(folder)) throw new Error(`The scenario testing/${slug} exists already.`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path.join(folder, 'scenario.yaml'), stringify(scenario));
  return `testing/${slug}@1.0.0`;
}

export const person = (id: string, more = {}) => ({
  id,
  role: 'officer',
  agentRef: 'human',
  ...more,
});

/** Whether the run's `hostAgents` activity is running or waiting for a worker slot. */
export async function isHosted(temporal: Client, runId: string): Promise<boolean> {
  const { raw } = await temporal.workflow.getHandle(runId).describe();
  return raw.pendingActivities!.some(({ activityType }) => activityType?.name === 'hostAgents');
}

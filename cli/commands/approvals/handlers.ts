import type { ApiClient } from '../../../api/route-types';
import type { Approval } from '../../../lib/approvals/approval';
import { loadConfig } from '../../../lib/config';
import { ConveneError } from '../../../lib/util/errors';
import { printTable } from '../../output/table';
import { oneLine, printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';
import { requireServer } from '../../server/find-server';

export interface ListOptions {
  mine?: boolean;
  limit?: string;
  offset?: string;
  json?: boolean;
}

export interface VoteOptions {
  reason?: string;
  seat?: string;
  json?: boolean;
}

export async function list(
  id: string | undefined,
  { json, ...paging }: ListOptions,
): Promise<void> {
  const query = { ...paging, runId: id === undefined ? undefined : (await resolveRun(id)).run.id };
  const client = requireServer(loadConfig());
  const page = await client.call('GET /approvals', { query });
  const { data, total } = page;
  if (json) return printJson(page);
  if (!data[0]) return console.log('No seat is waiting for a ballot.');

  printTable(data, {
    run: ({ runId }) => runId,
    seat: ({ participantId }) => participantId,
    scenario: ({ runLabel, title }) => runLabel ?? title,
    expires: ({ expiresAt }) => expiresAt ?? 'suspended',
    keys: ({ allowedKeys }) => allowedKeys?.join(', ') ?? 'any',
  });
  if (total > data.length) console.log(`${data.length} of ${total}; --offset shows others.`);
  if (query.runId) printApproval(data[0]);
}

function printApproval({ inputs, statements }: Approval): void {
  console.log('\nInputs');
  for (const [name, value] of Object.entries(inputs)) {
    console.log(`  ${oneLine(`${name}: ${JSON.stringify(value)}`)}`);
  }
  console.log('\nThe panel');
  for (const { participantId, messageType, action, reasons } of statements) {
    const stance = action === messageType ? action : `${messageType} ${action}`;
    console.log(`  ${oneLine(`${participantId}: ${stance}. ${reasons.join('; ')}`)}`);
  }
}

export async function vote(id: string, vote: string, options: VoteOptions): Promise<void> {
  const { client, run } = await resolveRun(id);
  const seat = options.seat ?? (await findOnlyHumanSeat(client, run.id));
  const ballot = await client.call('POST /runs/:id/participants/:participantId/ballot', {
    params: { id: run.id, participantId: seat },
    body: { vote, reason: options.reason },
  });
  if (options.json) printJson(ballot);
  else
    console.log(oneLine(`${ballot.castBy} voted to ${ballot.vote} as ${seat} in run ${run.id}.`));
}

/** Counts seats that have voted too, or a repeated command would cast another person's ballot. */
async function findOnlyHumanSeat(client: ApiClient, runId: string): Promise<string> {
  const { participants } = await client.call('GET /runs/:id/state', { params: { id: runId } });
  const people = participants.filter(({ isPerson }) => isPerson).map((p) => p.participantId);
  if (people.length === 1) return people[0]!;
  const problem =
    people.length === 0
      ? 'has no person on its panel, or has not started'
      : `has several people. Name one with --seat: ${people.join(', ')}`;
  throw new ConveneError('VALIDATION_ERROR', `Run ${runId} ${problem}.`);
}

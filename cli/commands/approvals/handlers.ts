import type { ApiClient } from '../../../api/route-types';
import type { Approval } from '../../../lib/approvals/approval';
import { loadConfig } from '../../../lib/config';
import { ConveneError } from '../../../lib/util/errors';
import { printTable } from '../../output/table';
import { oneLine, printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';
import { requireServer } from '../../server/find-server';
import { printInputs, printReview } from './print-review';

export interface ListOptions {
  mine?: boolean;
  limit?: string;
  offset?: string;
  json?: boolean;
}

export interface VoteOptions {
  reason?: string;
  seat?: string;
  proposal?: string;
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
  if (!data[0]) return console.log('Nothing is waiting for a review or a ballot.');

  printTable(data, {
    run: ({ runId }) => runId,
    seat: ({ participantId }) => participantId,
    case: ({ runLabel, title }) => runLabel ?? title,
    expires: ({ expiresAt }) => expiresAt ?? 'suspended',
    keys: ({ allowedKeys }) => allowedKeys?.join(', ') ?? 'any',
    mode: ({ mode }) => mode,
  });
  if (total > data.length) console.log(`${data.length} of ${total}; --offset shows others.`);
  if (query.runId) printApproval(data[0]);
}

function printApproval({ inputs, statements, proposals, review }: Approval): void {
  if (review) return printReview(review);
  printInputs(inputs);
  console.log('\nThe panel');
  for (const { participantId, messageType, action, reasons } of statements) {
    const stance = action === messageType ? action : `${messageType} ${action}`;
    console.log(`  ${oneLine(`${participantId}: ${stance}. ${reasons.join('; ')}`)}`);
  }
  // A server of release 0.1.0 sends no `proposals`.
  if ((proposals ?? []).length < 2) return;
  console.log('\nProposals (name one with --proposal)');
  for (const { proposalId, participantId, option } of proposals)
    console.log(`  ${oneLine(`${proposalId}: ${option}, from ${participantId}`)}`);
}

export async function vote(id: string, vote: string, options: VoteOptions): Promise<void> {
  const { client, run } = await resolveRun(id);
  const seat = options.seat ?? (await findOnlyHumanSeat(client, run.id));
  const ballot = await client.call('POST /runs/:id/participants/:participantId/ballot', {
    params: { id: run.id, participantId: seat },
    body: { vote, reason: options.reason, proposalId: options.proposal },
  });
  if (options.json) printJson(ballot);
  else
    console.log(oneLine(`${ballot.castBy} voted to ${ballot.vote} as ${seat} in run ${run.id}.`));
}

/** Counts seats that have voted too, or a repeated command would cast another person's ballot. */
async function findOnlyHumanSeat(client: ApiClient, runId: string): Promise<string> {
  const params = { id: runId };
  const { participants, waitingFor = [] } = await client.call('GET /runs/:id/state', { params });
  if (waitingFor.some(({ kind }) => kind === 'review')) {
    const message = `Run ${runId} waits for a review, not a ballot. Use: convene approvals review`;
    throw new ConveneError('VALIDATION_ERROR', `${message} ${runId}`);
  }
  const people = participants.filter(({ isPerson }) => isPerson).map((p) => p.participantId);
  if (people.length === 1) return people[0]!;
  const problem =
    people.length === 0
      ? 'has no person on its panel, or has not started'
      : `has several people. Name one with --seat: ${people.join(', ')}`;
  throw new ConveneError('VALIDATION_ERROR', `Run ${runId} ${problem}.`);
}

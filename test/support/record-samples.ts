// `npm run samples -- NAME`: records what this release stores, for later ones to be tested against.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { temporal } from '@temporalio/proto';
import Database from 'libsql';
import { packageRoot } from '../../lib/config/paths';
import { note } from '../../lib/run/observation';
import type { RunRecord } from '../../lib/run/record';
import { observedSignal } from '../../lib/temporal/contract';
import { allEvents, clientOf, eventOf, FRAUD, runToEnd, startUndecided, UNDECIDED } from './api';
import { directClients, externalDescriptor } from './direct-clients';
import { postgresBin, startPostgres } from './postgres';
import { until } from './processes';
import { createReleaseFolder } from './releases';
import { startTestStack, type TestStack } from './stack';

const { History } = temporal.api.history.v1;

/** A run that continues as new in the middle of its session, with events on both sides. */
async function runContinuedRun(stack: TestStack): Promise<void> {
  const client = clientOf(stack);
  const direct = directClients(stack);
  const { runId } = await client.startRun(externalDescriptor());
  const workflow = direct.temporal.workflow.getHandle(runId);
  const { runId: firstExecution } = await workflow.describe();
  await direct.open(runId);
  await eventOf(client, runId, 'proposal.created');

  // Repeats of one note add a single event, but take the history past its size limit.
  const subject = { kind: 'run', id: runId };
  const filler = note('filler', { type: 'filler', subject, data: { text: 'x'.repeat(100_000) } });
  for (let count = 0; count < 7; count += 1)
    await workflow.signal(observedSignal, Array(15).fill(filler));
  await until(async () => (await workflow.describe()).runId !== firstExecution);

  // The second execution must still recognise the note as a repeat.
  await workflow.signal(observedSignal, [filler]);
  await direct.send(runId, 'member', 'Vote', { proposalId: 'p1', vote: 'APPROVE' });
  await direct.commit(runId);
  await workflow.result();
  await direct.close();
}

/** Runs every workflow type through each of its main paths. */
async function runAllPaths(stack: TestStack): Promise<void> {
  const client = clientOf(stack);
  const direct = directClients(stack);
  const post = (route: string, body?: unknown) => client.request<any>('POST', route, { body });
  const hasHistoryEvent = async (runId: string, kind: string) =>
    (await direct.temporal.workflow.getHandle(runId).fetchHistory()).events!.some(
      (e: any) => e[kind],
    );
  let deliveries = 0;
  const receiver = createServer((_, res) => res.writeHead(deliveries++ === 0 ? 503 : 200).end());
  await new Promise<void>((resolve) => receiver.listen(0, '127.0.0.1', resolve));
  const url = `http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`;
  await post('/webhooks', { url, secret: randomUUID(), events: ['run.suspended'] });

  const paths = [
    () => runToEnd(client, { scenarioRef: FRAUD }),
    () => runToEnd(client, { scenarioRef: UNDECIDED, templateId: 'short-ttl' }),
    () => runToEnd(client, { scenarioRef: UNDECIDED, templateId: 'refused-kickoff' }),
    () => runToEnd(client, { scenarioRef: UNDECIDED, inputs: { behaviour: 'leave' } }),
    async () => {
      const { runId } = await client.startRun(externalDescriptor());
      await direct.open(runId);
      await until(() => hasHistoryEvent(runId, 'activityTaskCompletedEventAttributes'));
      await direct.commit(runId);
    },
    async () => {
      const runId = await startUndecided(client);
      await post(`/runs/${runId}/suspend`);
      await until(() => hasHistoryEvent(runId, 'activityTaskCanceledEventAttributes'));
      await post(`/runs/${runId}/resume`);
      await client.cancelRun(runId, 'enough');
    },
    async () => {
      const { runId } = await client.startRun({ scenarioRef: 'claims/large-claim-sign-off@1.0.0' });
      const { subject } = await eventOf(client, runId, 'approval.requested');
      await until(() => hasHistoryEvent(runId, 'activityTaskCanceledEventAttributes'));
      await post(`/runs/${runId}/participants/${subject.id}/ballot`, {
        vote: 'approve',
        reason: 'fine',
      });
    },
    async () => {
      await post('/schedules', { id: 'yearly', scenarioRef: FRAUD, cron: '0 0 1 1 *' });
      await post('/schedules/yearly/trigger');
    },
    () => {
      const rows = readFileSync(
        path.join(packageRoot, 'packs/fraud/samples/purchases.csv'),
        'utf8',
      );
      const body = Buffer.from(rows.split('\n').slice(0, 3).join('\n'));
      return client.request('POST', '/batches', {
        query: { scenarioRef: FRAUD, fileName: 'rows.csv' },
        body,
      });
    },
  ];
  await runToEnd(client, { scenarioRef: FRAUD });
  await Promise.all(paths.map((runPath) => runPath()));
  await runContinuedRun(stack);
  const running = `ExecutionStatus = 'Running'`;
  await until(
    async () => deliveries > 1 && (await direct.temporal.workflow.count(running)).count === 0,
  );
  receiver.close();
  await direct.close();
}

async function readHistories(stack: TestStack): Promise<unknown[]> {
  const direct = directClients(stack);
  const all = [];
  for await (const { workflowId, history } of direct.temporal.workflow.list().intoHistories()) {
    all.push({
      workflowId,
      history: History.toObject(History.create(history), { longs: String, bytes: String }),
    });
  }
  await direct.close();
  return all;
}

async function readResponses(stack: TestStack): Promise<unknown[]> {
  const client = clientOf(stack);
  const { data } = await client.request<{ data: RunRecord[] }>('GET', '/runs');
  return Promise.all(data.map(async (run) => ({ run, events: await allEvents(client, run.id) })));
}

/**
 * A pinned scenario holds file paths. The mask has the same length, so that database pages stay
 * valid.
 */
function maskTempFolders(bytes: Buffer | string): Buffer {
  const folder = new RegExp(`${tmpdir()}/convene-stack-\\w{6}`, 'g');
  const text = Buffer.from(bytes).toString('latin1');
  return Buffer.from(
    text.replace(folder, ({ length }) => '/sample'.padEnd(length, '_')),
    'latin1',
  );
}

async function main(name?: string): Promise<void> {
  if (!name) throw new Error('Name the sample after the release: npm run samples -- 0.2.0');
  const folder = createReleaseFolder(name);
  const save = (file: string, bytes: Buffer | string) =>
    writeFileSync(path.join(folder, `${file}.gz`), gzipSync(maskTempFolders(bytes)));
  // These fields identify the recording machine, and a replay does not use them.
  const omitMachineFields = (key: string, value: unknown) =>
    /^(identity|stackTrace|workerIdentity|workerInstanceKey)$/.test(key) ||
    (value as any)?.normalName
      ? undefined
      : value;

  const postgres = await startPostgres();
  for (const DATABASE_URL of [undefined, await postgres.createDatabase()]) {
    const stack = await startTestStack({
      env: { DATABASE_URL, CONVENE_WEBHOOK_ALLOW: '127.0.0.1' },
    });
    await runAllPaths(stack);
    save(
      `${DATABASE_URL ? 'postgres' : 'sqlite'}-answers.json`,
      JSON.stringify(await readResponses(stack)),
    );
    if (DATABASE_URL) {
      const dump = execFileSync(
        path.join(postgresBin!, 'pg_dump'),
        ['--inserts', '--no-owner', DATABASE_URL],
        { maxBuffer: Infinity },
      );
      save('postgres.sql', dump.toString().replace(/^\\.*\n/gm, ''));
    } else {
      save('histories.json', JSON.stringify(await readHistories(stack), omitMachineFields));
      const copy = path.join(stack.dataDir, 'copy.db');
      new Database(path.join(stack.dataDir, 'convene.db')).prepare('vacuum into ?').run([copy]);
      save('sqlite.db', readFileSync(copy));
    }
    await stack.stop();
  }
  await postgres.stop();
}

void main(process.argv[2]).then(() => process.exit(0));

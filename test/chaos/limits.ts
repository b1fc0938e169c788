// The limits in docs/security.md whose edge takes too long for test/e2e/limits.test.ts.
import assert from 'node:assert/strict';
import { get, type ClientRequest } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { strToU8, zipSync } from 'fflate';
import { note } from '../../lib/run/observation';
import { observedSignal } from '../../lib/temporal/contract';
import { messageOf } from '../../lib/util/errors';
import { mapConcurrently } from '../../lib/util/map-concurrently';
import { call, clientOf, eventOf, runToEnd } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { addQuorum, CLEAN_RELEASE, MIB, startCappedStack } from '../support/limits';
import type { TestStack } from '../support/stack';

const TIME_CAP_MS = 180_000;
/** Temporal takes a worker that is silent for this long to be dead. */
const MAX_PAUSE_MS = 6000;

async function largestPanel(stack: TestStack): Promise<void> {
  // In the second run, every seat is also given a large context.
  for (const padding of ['', 'x'.repeat(500_000)]) {
    const contextTemplate = { ...CLEAN_RELEASE, padding };
    const scenarioRef = addQuorum(stack, 1000, { launch: { contextTemplate } });
    const run = await runToEnd(clientOf(stack), { scenarioRef });
    assert.equal(run.metadata.finalAction, 'quorum.approved', run.errorMessage ?? run.status);
    const { body: state } = await call(stack, 'GET', `/runs/${run.id}/state`);
    assert.equal(state.participants.length, 1000);
  }
}

async function largestExport(stack: TestStack): Promise<void> {
  const [client, direct] = [clientOf(stack), directClients(stack)];
  async function runWithEvents(count: number): Promise<string> {
    const { runId } = await client.startRun(externalDescriptor());
    const subject = { kind: 'run', id: runId };
    // The run's first and last events make up the count.
    const notes = Array.from({ length: count - 2 }, (_, i) =>
      note(`${i}`, { type: `remark.${i}`, subject, data: {} }),
    );
    await direct.temporal.workflow.getHandle(runId).signal(observedSignal, notes);
    await eventOf(client, runId, notes.at(-1)!.event.type);
    assert.equal((await client.cancelRun(runId)).lastEventSeq, count);
    return runId;
  }
  const others = Array(999).fill(await runWithEvents(100));
  const exportWith = (runId: string) =>
    call(stack, 'POST', '/runs/batch/export', { runIds: [runId, ...others] });
  const longer = await runWithEvents(101);
  await direct.close();
  assert.equal((await exportWith(others[0])).body.length, 1000);
  assert.match((await exportWith(longer)).body.message, /have 100001 events/);
}

async function mostStreams(stack: TestStack): Promise<void> {
  const { runId } = await clientOf(stack).startRun(externalDescriptor());
  const requests: ClientRequest[] = [];
  const open = () =>
    new Promise((resolve, reject) => {
      const url = `${stack.apiUrl}/runs/${runId}/stream`;
      requests.push(get(url, (res) => resolve(res.resume().statusCode)).on('error', reject));
    });
  try {
    const statuses = await mapConcurrently(Array(5000).fill(0), 50, open);
    assert.deepEqual([...new Set(statuses)], [200]);
    assert.equal(await open(), 429);
  } finally {
    for (const request of requests) request.destroy();
  }
}

async function largestWorkbook(stack: TestStack): Promise<void> {
  const type = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const row = (r: number, text: string) =>
    `<row r="${r}"><c r="A${r}" t="inlineStr"><is><t>${text}</t></is></c></row>`;
  const parts = {
    '_rels/.rels': `<Relationships><Relationship Id="w" Type="${type}/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
    'xl/workbook.xml': '<workbook><sheets><sheet name="a" r:id="s"/></sheets></workbook>',
    'xl/_rels/workbook.xml.rels': `<Relationships><Relationship Id="s" Type="${type}/worksheet" Target="a.xml"/></Relationships>`,
  };
  const sheet = `<worksheet><sheetData>${row(1, 'note')}${row(2, 'x')}</sheetData></worksheet>`;
  const url = `${stack.apiUrl}/batches/check?scenarioRef=${addQuorum(stack, 2)}`;
  async function check(bytes: number): Promise<any> {
    const padding = ' '.repeat(bytes - [sheet, ...Object.values(parts)].join('').length);
    const files = { ...parts, 'xl/a.xml': sheet.replace('</sheetData>', `${padding}$&`) };
    const entries = Object.entries(files).map(([name, xml]) => [name, strToU8(xml)]);
    const body = Buffer.from(zipSync(Object.fromEntries(entries), { level: 1 }));
    return (await fetch(url, { method: 'POST', body })).json();
  }
  const within = await check(100 * MIB);
  assert.equal(within.rowCount, 1, within.message);
  assert.match((await check(100 * MIB + 1)).message, /the limit is 104857600/);
}

async function largestTables(stack: TestStack): Promise<void> {
  const route = `/batches/check?scenarioRef=${addQuorum(stack, 2)}`;
  const check = async (csv: string) => (await call(stack, 'POST', route, csv)).body;
  const rows = `note${`\n${'x'.repeat(1047)}`.repeat(20_000)}`;
  const within = await check(rows.padEnd(20 * MIB, 'x'));
  assert.deepEqual([within.rowCount, within.problems], [20_000, []], within.message);
  assert.match((await check(rows.padEnd(20 * MIB + 1, 'x'))).message, /larger than 20971520/);
  assert.match((await check(`note${'\nx'.repeat(20_001)}`)).message, /the limit is 20000/);
}

const CHECKS = {
  'A quorum of 1,000 hosted agents, twice': largestPanel,
  'An export of 100,000 events': largestExport,
  'A table of 20 MiB and 20,000 rows': largestTables,
  'A workbook of 100 MiB unpacked': largestWorkbook,
  '5,000 streams': mostStreams,
};

/** The longest that `/healthz` took to answer while `work` ran. */
async function longestPauseDuring(stack: TestStack, work: Promise<void>): Promise<number> {
  let [longestMs, isDone] = [0, false];
  const probing = (async () => {
    for (; !isDone; await sleep(100)) {
      const startedAt = Date.now();
      await call(stack, 'GET', '/healthz');
      longestMs = Math.max(longestMs, Date.now() - startedAt);
    }
  })();
  await Promise.all([work.finally(() => (isDone = true)), probing]);
  return longestMs;
}

/** Prints a line for each check, and returns the problems. */
export async function checkSlowLimits(): Promise<string[]> {
  const stack = await startCappedStack();
  const problems: string[] = [];
  for (const [name, check] of Object.entries(CHECKS)) {
    const startedAt = Date.now();
    const overdue = sleep(TIME_CAP_MS, undefined, { ref: false }).then(() =>
      assert.fail('it did not end in time'),
    );
    try {
      const pauseMs = await Promise.race([longestPauseDuring(stack, check(stack)), overdue]);
      console.log(`${name}: ${Date.now() - startedAt} ms. The slowest probe took ${pauseMs} ms.`);
      assert.ok(pauseMs < MAX_PAUSE_MS, 'the API stopped answering');
    } catch (error) {
      problems.push(`${name}: ${messageOf(error)}`);
    }
  }
  // A frozen server would ignore a request to stop.
  if (problems.length > 0) await stack.kill();
  await stack.stop();
  return problems;
}

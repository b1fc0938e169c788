import { readdirSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { clientOf } from '../test/support/api';
import { backstage, outsideDescriptor } from '../test/support/direct-clients';
import { descendantsOf } from '../test/support/processes';
import type { StackHandle } from '../test/support/stack';
import { checked, decide, REQUEST } from './decide';
import { millisecondsFor, rateOf, report } from './figures';
import { change, cpuOf, itemized, memoryOf, total } from './usage';

const BURST = 1000;
const WAITING = 1000;

export async function burst(stack: StackHandle): Promise<void> {
  const client = clientOf(stack);
  const leftovers = (): string =>
    `${descendantsOf(stack.stackFile().pids.stack).length} processes, ` +
    `${readdirSync(path.join(stack.dataDir, 'hosts'), { recursive: true }).length} files`;
  const before = leftovers();
  let peak = memoryOf(stack);
  const sampling = setInterval(() => {
    const now = memoryOf(stack);
    if (total(now) > total(peak)) peak = now;
  }, 2000);

  const elapsed = await millisecondsFor(async () => {
    const started = await Promise.all(
      Array.from({ length: BURST }, () => client.startRun(REQUEST)),
    );
    for (const { runId } of started) checked(await client.finished(runId));
  }).finally(() => clearInterval(sampling));
  report(`A burst of ${BURST}`, `all completed in ${(elapsed / 1000).toFixed(0)} s`);
  report('  peak memory', itemized(peak, 'MB'));

  for (const runs of [0, 500, 1000, 1500, 2000]) {
    if (runs > 0) await rateOf(() => decide(stack), 500, 20);
    await sleep(3000);
    report(`  memory ${runs} runs later`, itemized(memoryOf(stack), 'MB'));
  }
  report("  the stack's own, before and after", `${before}; ${leftovers()}`);
}

export async function waitingRuns(stack: StackHandle): Promise<void> {
  const client = clientOf(stack);
  const behind = backstage(stack);
  async function idleCpu(seconds: number): Promise<string> {
    const before = cpuOf(stack);
    await sleep(seconds * 1000);
    return itemized(change(before, cpuOf(stack), seconds * 10), '% of a core', 1);
  }
  report('With no run, CPU', await idleCpu(20));
  const before = memoryOf(stack);

  const runIds: string[] = [];
  const ttlMs = 3_600_000;
  async function open(): Promise<void> {
    const { runId } = await client.startRun(outsideDescriptor({ ttlMs }));
    await behind.open(runId, { ttlMs });
    runIds.push(runId);
  }
  await rateOf(open, WAITING, 4);
  // Until every run has settled into waiting. Its heartbeat, once in 15 minutes, is not in the sample.
  await sleep(50_000);
  report(`With ${WAITING} runs waiting on outside agents, CPU`, await idleCpu(30));
  report('  memory for each', itemized(change(before, memoryOf(stack), WAITING / 1024), 'kB'));

  const { total: running } = await client.request<{ total: number }>('GET', '/runs?status=running');
  if (running !== WAITING) throw new Error(`Only ${running} runs were waiting.`);
  await behind.close();
}

import { readdirSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { clientOf } from '../test/support/api';
import { directClients, externalDescriptor } from '../test/support/direct-clients';
import { descendantsOf } from '../test/support/processes';
import type { StackHandle } from '../test/support/stack';
import { assertDecided, REQUEST, runToDecision } from './decide';
import { measureMs, measureThroughput, report } from './measure';
import { cpuOf, formatUsage, memoryOf, total, usageDelta } from './usage';

const BURST_RUNS = 1000;
const WAITING_RUNS = 1000;

export async function burst(stack: StackHandle): Promise<void> {
  const client = clientOf(stack);
  const countProcessesAndFiles = (): string =>
    `${descendantsOf(stack.stackFile().pids.stack).length} processes, ` +
    `${readdirSync(path.join(stack.dataDir, 'hosts'), { recursive: true }).length} files`;
  const before = countProcessesAndFiles();
  let peak = memoryOf(stack);
  const sampler = setInterval(() => {
    const now = memoryOf(stack);
    if (total(now) > total(peak)) peak = now;
  }, 2000);

  const elapsed = await measureMs(async () => {
    const started = await Promise.all(
      Array.from({ length: BURST_RUNS }, () => client.startRun(REQUEST)),
    );
    for (const { runId } of started) assertDecided(await client.finished(runId));
  }).finally(() => clearInterval(sampler));
  report(`A burst of ${BURST_RUNS}`, `all completed in ${(elapsed / 1000).toFixed(0)} s`);
  report('  peak memory', formatUsage(peak, 'MB'));

  for (const runs of [0, 500, 1000, 1500, 2000]) {
    if (runs > 0) await measureThroughput(() => runToDecision(stack), 500, 20);
    await sleep(3000);
    report(`  memory ${runs} runs later`, formatUsage(memoryOf(stack), 'MB'));
  }
  report("  the stack's own, before and after", `${before}; ${countProcessesAndFiles()}`);
}

export async function waitingRuns(stack: StackHandle): Promise<void> {
  const client = clientOf(stack);
  const direct = directClients(stack);
  async function idleCpu(seconds: number): Promise<string> {
    const before = cpuOf(stack);
    await sleep(seconds * 1000);
    return formatUsage(usageDelta(before, cpuOf(stack), seconds * 10), '% of a core', 1);
  }
  report('With no run, CPU', await idleCpu(20));
  const before = memoryOf(stack);

  const runIds: string[] = [];
  const ttlMs = 3_600_000;
  async function open(): Promise<void> {
    const { runId } = await client.startRun(externalDescriptor({ ttlMs }));
    await direct.open(runId, { ttlMs });
    runIds.push(runId);
  }
  await measureThroughput(open, WAITING_RUNS, 4);
  // Wait for every run to become idle. The sample does not include an idle run's heartbeat, which
  // comes every 15 minutes.
  await sleep(50_000);
  report(`With ${WAITING_RUNS} runs waiting on outside agents, CPU`, await idleCpu(30));
  report(
    '  memory for each',
    formatUsage(usageDelta(before, memoryOf(stack), WAITING_RUNS / 1024), 'kB'),
  );

  const { total: running } = await client.request<{ total: number }>('GET', '/runs?status=running');
  if (running !== WAITING_RUNS) throw new Error(`Only ${running} runs were waiting.`);
  await direct.close();
}

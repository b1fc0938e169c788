// `npm run chaos [-- --seed N --runs N --only FAULT]`: every fault at every stage, then random kills.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import fc from 'fast-check';
import { until } from '../support/processes';
import { startCluster, type Cluster } from './cluster';
import { FAULTS, type Fault } from './faults';
import { killIdleObserver } from './idle-session';
import { checkSlowLimits } from './limits';
import { describeLostCalls } from './model-checks';
import { startPanelFaults } from './panels';
import { startReviewFaults } from './reviews';
import { startRunChecker, type RunChecker } from './run-checker';
import { atEveryStage, freezeWorker, STAGE_NAMES, type Outcome } from './stages';
import { storedLongSession } from './stored-long-session';

const RECOVERY_LIMIT_MS = 15_000;
const RUNS_AT_ONCE = 8;
const LONG_SESSION = 20_000;

const { values: options } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    runs: { type: 'string', default: '300' },
    only: { type: 'string' },
  },
});
const numbers = fc.sample(fc.noBias(fc.nat(1e6)), { seed: Number(options.seed), numRuns: 10_000 });
let drawn = 0;
const random = (below: number) => numbers[drawn++ % numbers.length]! % below;
const isChosen = (name: string) => (options.only ?? name) === name;
const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;
const row = (cells: string[]) => console.log(`| ${cells.join(' | ')} |`);
const problems: string[] = [];

function recordOutcome({ recoveryMs, faults }: Outcome): string {
  if (recoveryMs > RECOVERY_LIMIT_MS) faults.push(`a recovery took ${seconds(recoveryMs)}`);
  problems.push(...faults);
  for (const fault of faults) console.error(fault);
  return faults.length > 0 ? `FAILED (${seconds(recoveryMs)})` : seconds(recoveryMs);
}

async function checkForLeftovers(cluster: Cluster): Promise<string> {
  await until(() => cluster.leftovers().length === 0).catch(() => undefined);
  const leftovers = cluster.leftovers();
  problems.push(...leftovers);
  return `${leftovers.length}`;
}

async function matrix(
  cluster: Cluster,
  checker: RunChecker,
  faults: [string, Fault][],
): Promise<void> {
  console.log("Time from the part's return to the run's last event:\n");
  row(['Fault', ...STAGE_NAMES, 'left over']);
  row(Array(STAGE_NAMES.length + 2).fill('---'));
  for (const [name, fault] of faults.filter(([name]) => isChosen(name))) {
    const outcomes = await atEveryStage(cluster, checker, random(3), async (release) => {
      const restore = await fault.inject(cluster);
      release();
      await restore();
    });
    row([`kill ${name}`, ...outcomes.map(recordOutcome), await checkForLeftovers(cluster)]);
  }
  if (!isChosen('freeze')) return;
  const outcomes = await atEveryStage(cluster, checker, random(3), freezeWorker(cluster));
  row(['freeze worker', ...outcomes.map(recordOutcome), await checkForLeftovers(cluster)]);
  await cluster.workers.pop()!.process.kill('SIGTERM');
}

interface Suite {
  underFault(fault: Fault): Promise<Outcome>;
  close(): unknown;
}

async function panelsUnderFaults(title: string, suite: Suite, faults: [string, Fault][]) {
  // These panels have no agent process to kill.
  const relevant = faults.filter(([name]) => name !== 'agent' && name !== 'warm hosts');
  const results: string[] = [];
  for (const [name, fault] of relevant)
    results.push(`${name} ${recordOutcome(await suite.underFault(fault))}`);
  console.log(`\n${title}: ${results.join(', ')}.`);
  await suite.close();
}

async function randomKills(cluster: Cluster, checker: RunChecker, faults: [string, Fault][]) {
  let started = 0;
  let passed = 0;
  let isDone = false;
  const kills = new Map<string, number>();
  const runs: Awaited<ReturnType<RunChecker['start']>>[] = [];
  const killing = (async () => {
    // Each round injects every fault once, in random order.
    let remaining: typeof faults = [];
    while (!isDone || remaining.length > 0) {
      if (remaining.length === 0) remaining = [...faults];
      const [name, fault] = remaining.splice(random(remaining.length), 1)[0]!;
      await sleep(1000 + random(6000));
      await (
        await fault.inject(cluster)
      )();
      kills.set(name, (kills.get(name) ?? 0) + 1);
      isDone ||= started >= Number(options.runs) && remaining.length === 0;
    }
  })();
  const user = async () => {
    while (!isDone) {
      const run = await checker.start(started++);
      runs.push(run);
      await run.ended;
    }
  };
  await Promise.all([killing, ...Array.from({ length: RUNS_AT_ONCE }, user)]);

  for (const run of runs) {
    const found = await checker.faultsOf(run);
    problems.push(...found);
    if (found.length === 0) passed += 1;
  }
  const tally = [...kills].map(([name, count]) => `${name} ${count}`).join(', ');
  console.log(`\nRandom kills (${tally}): ${passed} of ${runs.length} runs passed every check.`);
  console.log(`Processes and files left over: ${await checkForLeftovers(cluster)}.`);
}

async function faultsOnCluster(): Promise<void> {
  const cluster = await startCluster({ seed: Number(options.seed) });
  try {
    const checker = await startRunChecker(cluster);
    const faults = Object.entries<Fault>(FAULTS).filter(
      ([, f]) => cluster.postgres || !f.needsPostgres,
    );
    console.log(`Seed ${options.seed}, on ${cluster.postgres ? 'PostgreSQL' : 'SQLite'}.\n`);
    await matrix(cluster, checker, faults);
    if (isChosen('panels')) {
      const suite = await startPanelFaults(cluster, checker.client, Number(options.seed));
      await panelsUnderFaults('Panel files, with a kill in their second round', suite, faults);
    }
    if (isChosen('reviews')) {
      const suite = await startReviewFaults(cluster, checker.client);
      await panelsUnderFaults('Reviews and actions, with a kill at each stage', suite, faults);
    }
    if (isChosen('quiet')) {
      const recovery = recordOutcome(await killIdleObserver(cluster, checker));
      console.log(`\nA quiet session whose worker stays dead was decided ${recovery} later.`);
    }
    if (isChosen('random')) await randomKills(cluster, checker, faults);
    const { recorded, lost } = checker.modelCalls;
    console.log(`\nModel calls recorded: ${recorded}. ${describeLostCalls(lost)}`);
    checker.close();
  } finally {
    if (problems.length > 0 || process.env.SHOW_STACK_OUTPUT)
      console.error(cluster.output().slice(-20_000));
    await cluster.stop();
  }
}

async function checkLongSession(): Promise<void> {
  const startedAt = Date.now();
  const { recorded, executions } = await storedLongSession(LONG_SESSION);
  console.log(
    `\nA session of ${LONG_SESSION} messages: ${recorded} recorded, over ${executions} executions, ` +
      `in ${seconds(Date.now() - startedAt)}.`,
  );
  if (recorded !== LONG_SESSION) problems.push('the long session lost messages');
}

async function main(): Promise<void> {
  if (options.only !== 'long' && options.only !== 'limits') await faultsOnCluster();
  if (isChosen('long')) await checkLongSession();
  if (isChosen('limits')) problems.push(...(await checkSlowLimits()));
  console.log(problems.length > 0 ? `\nProblems:\n${problems.join('\n')}` : '\nNo problems.');
  process.exit(problems.length > 0 ? 1 : 0);
}

void main();

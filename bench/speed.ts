import { setTimeout as sleep } from 'node:timers/promises';
import { asObject } from '../lib/run/json';
import { startTestStack, type StackHandle } from '../test/support/stack';
import { runToDecision } from './decide';
import { bareReasoning, bareSession, bareWorkflow } from './floor';
import { formatLatencies, formatMs, measureMs, measureThroughput, median, report } from './measure';
import { cpuOf, formatUsage, usageDelta } from './usage';

const ROUNDS = 5;
const SAMPLES_PER_ROUND = 20;
const CONCURRENCY = 20;
/** Lets the background work after a decision finish, so that it does not slow the next sample. */
const PAUSE_MS = 100;

/**
 * Measures warm runs, cold runs and the floor, interleaved so that machine noise affects all three.
 */
export async function latencyAndThroughput(warm: StackHandle): Promise<void> {
  const cold = await startTestStack({ env: { CONVENE_AGENT_START: 'cold' } });
  const { metadata } = (await runToDecision(cold)).metadata.executionRequest.session;
  const floor = {
    'runtime session': bareSession(warm),
    workflow: await bareWorkflow(warm),
    reasoning: bareReasoning(asObject(metadata?.sessionContext) ?? {}),
  };
  try {
    const fastCases = { ...floor, warm: { once: () => runToDecision(warm) } };
    for (const { once } of Object.values(fastCases)) await measureThroughput(once, 50, 1);

    const times: Record<string, number[]> = { cold: [] };
    for (let round = 0; round < ROUNDS; round += 1) {
      times.cold!.push(await measureMs(() => runToDecision(cold)));
      await sleep(1000);
      for (let sample = 0; sample < SAMPLES_PER_ROUND; sample += 1) {
        for (const [name, { once }] of Object.entries(fastCases)) {
          (times[name] ??= []).push(await measureMs(once));
          await sleep(PAUSE_MS);
        }
      }
    }
    const medianOf = (name: string): number => median(times[name]!);
    const floorMs = Object.keys(floor).reduce((sum, name) => sum + medianOf(name), 0);
    report('One at a time, warm', formatLatencies(times.warm!));
    report('One at a time, cold', formatLatencies(times.cold!));
    report(
      'Floor',
      `${formatMs(floorMs)} (${Object.keys(floor)
        .map((n) => `${n} ${formatMs(medianOf(n))}`)
        .join(', ')})`,
    );
    report('  cold / warm', (medianOf('cold') / medianOf('warm')).toFixed(1));
    report('  warm / floor', (medianOf('warm') / floorMs).toFixed(2));

    const cpuBefore = cpuOf(warm);
    const rateBefore = await measureThroughput(() => runToDecision(warm), 150, CONCURRENCY);
    const coldRate = await measureThroughput(() => runToDecision(cold), CONCURRENCY, CONCURRENCY);
    const rateAfter = await measureThroughput(() => runToDecision(warm), 150, CONCURRENCY);
    const warmRate = 2 / (1 / rateBefore + 1 / rateAfter);
    report(`${CONCURRENCY} at once, warm`, `${warmRate.toFixed(1)} runs/s`);
    report(`${CONCURRENCY} at once, cold`, `${coldRate.toFixed(2)} runs/s`);
    report('  warm / cold', (warmRate / coldRate).toFixed(1));
    report('  CPU for a warm run', formatUsage(usageDelta(cpuBefore, cpuOf(warm), 300), 'ms'));
  } finally {
    await Promise.all([cold.stop(), ...Object.values(floor).map((part) => part.stop())]);
  }
}

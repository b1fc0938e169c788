import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { openAgentRegistry } from '../../../lib/manifest/agent-registry';
import { openCatalog } from '../../../lib/scenario/catalog';
import { readRecording, type Recording } from '../../../lib/testing/recording';
import { countResults, describeMiss, toJUnit } from '../../../lib/testing/report';
import { brokenSuite, runSuite, type SuiteResult } from '../../../lib/testing/run-suite';
import { findSuites, type Suite } from '../../../lib/testing/suites';
import { ConveneError, isConveneError, messageOf } from '../../../lib/util/errors';
import { flushAndExit, oneLine, printable } from '../../output/terminal';
import { stopSignal } from '../../stop-signal';
import { testConfig, startTestStack, startTestWorker, type WorkerKind } from './stack';

export interface TestOptions {
  record?: boolean;
  live?: boolean;
  junit?: string;
  /** In milliseconds. */
  timeout: number;
}

interface Group extends WorkerKind {
  suites: { suite: Suite; recording?: Recording }[];
}

const LABELS = { passed: 'ok   ', failed: 'FAIL ', error: 'ERROR' };

export async function test(targets: string[], options: TestOptions): Promise<never> {
  const signal = stopSignal();
  const config = testConfig();
  const { junit } = options;
  // Fails before any model is paid, and leaves no earlier report for CI to read.
  if (junit !== undefined) writeReport(junit, []);
  const folders = contentFolders(config);
  const agents = openAgentRegistry(folders.agents);
  const catalog = openCatalog({ folders, agents, cacheTtlMs: Infinity });

  const results: SuiteResult[] = [];
  function report(result: SuiteResult): void {
    results.push(result);
    printSuite(result);
  }
  const groups = groupSuites(findSuites(config, catalog, targets), config, options, report);
  try {
    if (groups.length > 0) await runGroups(groups, config, { ...options, signal }, report);
  } catch (error) {
    if (!signal.aborted) throw error;
    console.error('Interrupted.');
    return flushAndExit(130);
  }

  if (junit !== undefined) writeReport(junit, results);
  const { passed, failed, error } = countResults(results);
  console.log(`${passed} passed, ${failed} failed${error ? `, ${error} could not finish` : ''}`);
  return flushAndExit(failed + error === 0 ? 0 : 1);
}

/** Groups the suites by the worker that they need, and reports those that cannot run. */
function groupSuites(
  suites: Suite[],
  { CONVENE_MODEL }: Config,
  { record, live }: TestOptions,
  report: (result: SuiteResult) => void,
): Group[] {
  const groups = new Map<string, Group>();
  for (const suite of suites) {
    if (suite.error !== undefined) {
      report(brokenSuite(suite, suite.error));
      continue;
    }
    try {
      const recording = record || live ? undefined : readRecording(suite.recordingFile);
      const kind = {
        isReplay: recording !== undefined,
        defaultModel: CONVENE_MODEL ?? recording?.defaultModel,
      };
      const key = JSON.stringify(kind);
      if (!groups.has(key)) groups.set(key, { ...kind, suites: [] });
      groups.get(key)!.suites.push({ suite, recording });
    } catch (error) {
      if (!isConveneError(error)) throw error;
      const advice = `Record again: convene test --record ${suite.name}`;
      report(brokenSuite(suite, `${error.message}\n${advice}`));
    }
  }
  return [...groups.values()];
}

async function runGroups(
  groups: Group[],
  config: Config,
  { record = false, timeout: timeoutMs, signal }: TestOptions & { signal: AbortSignal },
  report: (result: SuiteResult) => void,
): Promise<void> {
  const stack = await startTestStack(config, signal);
  try {
    for (const group of groups) {
      const worker = await startTestWorker(stack.services, group);
      try {
        for (const { suite, recording } of group.suites)
          report(await runSuite(worker, suite, { recording, record, timeoutMs, signal }));
      } finally {
        await worker.stop();
      }
    }
  } finally {
    await stack.stop();
  }
}

function printSuite({ name, results, notes }: SuiteResult): void {
  const lines = results.flatMap((result) => [
    `  ${LABELS[result.status]} ${oneLine(result.name)}`,
    ...(result.status === 'passed' ? [] : describeMiss(result)).map((line) => `        ${line}`),
  ]);
  console.log(printable([name, ...lines, ...notes.map((note) => `  ${note}`), ''].join('\n')));
}

function writeReport(file: string, results: SuiteResult[]): void {
  try {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, toJUnit(results));
  } catch (cause) {
    const message = `--junit: ${file} cannot be written: ${messageOf(cause)}`;
    throw new ConveneError('VALIDATION_ERROR', message, { cause });
  }
}

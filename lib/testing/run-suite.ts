// Runs one suite's tests, live or from its recording, and writes a new recording on request.
import { randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import type { InterceptCall } from '../gateway/deps';
import { hashOf } from '../gateway/record-keys';
import type { InterceptRemote, InterceptTool } from '../panel/seat-context';
import type { RunPlan } from '../run/plan';
import type { Catalog } from '../scenario/catalog';
import type { TestCase } from '../scenario/panels/tests';
import { displayPath } from '../scenario/problem';
import { ConveneError, isConveneError } from '../util/errors';
import { mapConcurrently } from '../util/map-concurrently';
import { recordCalls, replayCalls } from './calls';
import {
  writeRecording,
  type RecordedCall,
  type RecordedReply,
  type RecordedToolResult,
  type Recording,
} from './recording';
import { recordReplies, replayReplies } from './remote-replies';
import type { Suite } from './suites';
import { recordToolResults, replayToolResults } from './tool-results';
import { compileTest, runTrial, type Trial, type TrialDeps } from './trial';
import { judge, type Verdict } from './verdict';

const CONCURRENT_TESTS = 4;

export interface Intercepts {
  call: InterceptCall;
  remote: InterceptRemote;
  tool: InterceptTool;
}

export interface SuiteDeps extends TrialDeps {
  catalog: Catalog;
  /** `CONVENE_MODEL`, as the worker has it. */
  defaultModel?: string;
  /** The worker hands each run's model calls, tools and remote seats to the entry under the run's id. */
  intercepts: Map<string, Intercepts>;
  /** How many calls that belong to no run the worker has refused. */
  unreplayableCalls(): number;
}

export interface SuiteOptions {
  /** Replays this. Default: the providers are asked. */
  recording?: Recording;
  record: boolean;
  timeoutMs: number;
  signal: AbortSignal;
}

export interface TestResult extends Verdict {
  name: string;
  /** Absent if this stands for the loading or the recording of a suite. */
  test?: TestCase;
  trial?: Trial;
  durationMs: number;
}

export interface SuiteResult {
  name: string;
  results: TestResult[];
  /** What happened to the recording. */
  notes: string[];
}

interface CaseRun {
  trial: Trial;
  calls: RecordedCall[];
  remoteReplies: RecordedReply[];
  toolResults: RecordedToolResult[];
  /** The requests that the recording lacks, in words. */
  misses: string[];
}

function errorResult(name: 'load' | 'record', message: string): TestResult {
  return { name, status: 'error', messages: [message], durationMs: 0 };
}

export function brokenSuite({ name }: Suite, message: string): SuiteResult {
  return { name, results: [errorResult('load', message)], notes: [] };
}

export async function runSuite(
  deps: SuiteDeps,
  suite: Suite,
  options: SuiteOptions,
): Promise<SuiteResult> {
  // Tests with the same inputs share one run, because a recording has one case for them.
  const cases = new Map<string, { test: string; run: Promise<CaseRun> }>();

  async function runTest(test: TestCase): Promise<Verdict & { trial?: Trial }> {
    const plan = compileTest(deps.catalog, suite.scenario, test);
    const { templateId, inputs, panel } = plan.scenario!;
    const inputsHash = hashOf([templateId, inputs]);
    const run = cases.get(inputsHash)?.run ?? runCase(deps, { plan, test, inputsHash }, options);
    if (!cases.has(inputsHash)) cases.set(inputsHash, { test: test.name, run });
    const { trial, misses } = await run;
    if (misses.length === 0) return { ...judge(test, trial, panel?.review !== undefined), trial };
    const advice = `Record again: convene test --record ${suite.name}`;
    return { status: 'failed', messages: [...misses, advice], trial };
  }

  const results = await mapConcurrently(
    suite.tests,
    CONCURRENT_TESTS,
    async (test): Promise<TestResult> => {
      options.signal.throwIfAborted();
      const start = Date.now();
      const verdict = await runTest(test).catch((error: unknown): Verdict => {
        if (!isConveneError(error)) throw error;
        return { status: 'error', messages: [`${error.code}: ${error.message}`] };
      });
      return { name: test.name, test, ...verdict, durationMs: Date.now() - start };
    },
  );
  options.signal.throwIfAborted();

  const file = displayPath(suite.recordingFile);
  const done = (...notes: string[]): SuiteResult => ({ name: suite.name, results, notes });
  if (options.recording) return done(`Replayed ${file}.`);
  if (!options.record) return done();
  if (results.some(({ status }) => status === 'error'))
    return done(`${file} was not written, because a test could not finish.`);
  const recorded = await Promise.all(
    [...cases].map(async ([inputsHash, { test, run }]) => ({
      test,
      inputsHash,
      calls: (await run).calls,
      remoteReplies: (await run).remoteReplies,
      toolResults: (await run).toolResults,
    })),
  );
  try {
    return done(...saveRecording(suite, recorded, deps.defaultModel));
  } catch (error) {
    if (!isConveneError(error)) throw error;
    results.push(errorResult('record', error.message));
    return done();
  }
}

async function runCase(
  deps: SuiteDeps,
  { plan, test, inputsHash }: { plan: RunPlan; test: TestCase; inputsHash: string },
  { recording, timeoutMs, signal }: SuiteOptions,
): Promise<CaseRun> {
  const runId = randomUUID();
  const { defaultModel } = deps;
  const isPanel = plan.scenario!.panel !== undefined;
  const stop = new AbortController();
  const misses = new Map<string, string>();
  const recorder = recordCalls();
  const remote = recordReplies();
  const tools = recordToolResults();
  const recorded = recording?.cases.find((each) => each.inputsHash === inputsHash);
  const unreplayableBefore = deps.unreplayableCalls();

  function onMiss(seat: string, reason: string): void {
    if (!misses.has(seat)) misses.set(seat, `The seat ${seat} has no recorded reply: ${reason}.`);
    // A pack's agent would be restarted, only to miss again.
    if (!isPanel) stop.abort(new Error('The recording lacks a reply.'));
  }
  const replay =
    recording &&
    replayCalls({
      calls: recorded?.calls,
      changedDefault:
        defaultModel && defaultModel !== recording.defaultModel
          ? { from: recording.defaultModel, to: defaultModel }
          : undefined,
      leavesCancelledOpen: !isPanel,
      onMiss,
    });
  deps.intercepts.set(runId, {
    call: replay ?? recorder.intercept,
    remote: recording
      ? replayReplies(recorded && (recorded.remoteReplies ?? []), onMiss)
      : remote.intercept,
    tool: recording
      ? replayToolResults(recorded && (recorded.toolResults ?? []), onMiss)
      : tools.intercept,
  });

  const late = new Error(`The run did not end within ${timeoutMs / 1000} s (--timeout).`);
  const timer = setTimeout(() => stop.abort(late), timeoutMs);
  const trial = await runTrial(
    deps,
    { runId, plan, files: test.files },
    AbortSignal.any([signal, stop.signal]),
  ).finally(() => clearTimeout(timer));
  if (deps.unreplayableCalls() > unreplayableBefore)
    trial.stoppedBecause =
      'A resident agent called a model outside its run, which cannot be replayed. Use session.gateway, or --live.';
  return {
    trial,
    calls: recorder.calls(),
    remoteReplies: remote.replies,
    toolResults: tools.results,
    misses: [...misses.values()].sort(),
  };
}

/** Returns what it did, in words. Throws rather than replace a recording with a useless one. */
function saveRecording(
  { recordingFile, scenario }: Suite,
  all: Recording['cases'],
  defaultModel?: string,
): string[] {
  const file = displayPath(recordingFile);
  const refusal = (why: string): ConveneError =>
    new ConveneError('MODEL_FAILED', `${file} was not written, because ${why}.`);
  const cases = all.filter(
    ({ calls, remoteReplies = [] }) => calls.length + remoteReplies.length > 0,
  );
  if (cases.length === 0) {
    if (!existsSync(recordingFile)) return ['No model was called, so there is nothing to record.'];
    // Without it, a pack's agents may have fallen back on their rules.
    if (!scenario.panel && !defaultModel)
      throw refusal('no model was called. Set CONVENE_MODEL, or delete the file');
    rmSync(recordingFile);
    return [`No model was called, so ${file} was removed.`];
  }
  const calls = cases.flatMap((each) => each.calls);
  const replies = cases.flatMap((each) => each.remoteReplies ?? []);
  const failed = [...calls, ...replies].filter(({ error }) => error);
  const unconfigured = calls.find(({ error }) => error?.code === 'MODEL_NOT_CONFIGURED');
  if (unconfigured)
    throw refusal(
      `the model ${unconfigured.model} of the seat ${unconfigured.seat} has no provider`,
    );
  if (calls.length > 0 && calls.every(({ error }) => error))
    throw refusal('every model call failed');
  if (replies.length > 0 && failed.length === calls.length + replies.length)
    throw refusal('no remote seat answered');
  writeRecording(recordingFile, { defaultModel, cases });
  const counts = Object.entries({ 'model call': calls.length, 'remote answer': replies.length })
    .filter(([, count]) => count > 0)
    .map(([noun, count]) => `${count} ${noun}${count === 1 ? '' : 's'}`);
  return [
    `Recorded ${counts.join(' and ')} in ${file}.`,
    ...[...new Set(failed.map(({ seat }) => seat))]
      .sort()
      .map((seat) => `A call of the seat ${seat} got no reply, and replays that way.`),
  ];
}

import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { Client, WorkflowHandle } from '@temporalio/client';
import { ApplicationFailure } from '@temporalio/common';
import { Worker } from '@temporalio/worker';
import type { Activities } from '../../activities';
import { prepareClone, prepareRetry } from '../../api/routes/runs/rerun';
import { createLogger } from '../../lib/config/log';
import type { RunEvent } from '../../lib/run/event';
import { JOURNAL_VERSION } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import type { Catalog } from '../../lib/scenario/catalog';
import { findRun } from '../../lib/store/runs/find';
import { openStore } from '../../lib/store/store';
import type { Temporal } from '../../lib/temporal/connection';
import {
  headerQuery,
  observedSignal,
  RUN_WORKFLOW,
  runWorkflowOptions,
  type RunInput,
} from '../../lib/temporal/contract';
import { startRun } from '../../lib/temporal/run-control';
import { until } from '../support/processes';
import { editBundle, withNextJournalVersion } from '../support/replay';
import { journalOf, sampleHeader, sessionSeen } from '../support/sample-runs';
import { timeSkipping, workflowBundle } from '../support/time-skipping';

const NEXT_VERSION = JOURNAL_VERSION + 1;
// Only its server is used. Its own workers need one activity in order to start.
const harness = timeSkipping(['reachStore']);
const thisRelease = readFileSync(workflowBundle.codePath, 'utf8');
const nextRelease = withNextJournalVersion(thisRelease);

/** Starts a run on a task queue of its own. No worker polls it except during `withWorker`. */
async function start(input: RunInput) {
  const { runId, plan } = sampleHeader();
  const events: RunEvent[] = [];
  const activities: Partial<Activities> = {
    compileScenario: async () => plan,
    observeSession: () => Promise.reject(ApplicationFailure.create({ nextRetryDelay: '365 days' })),
    openSession: async () => undefined,
    async recordEvents(append) {
      events.push(...append.events.filter(({ seq }) => seq > events.length));
      return { lastSeq: events.length };
    },
  };
  const { client, nativeConnection: connection } = harness.env;
  await client.workflow.start(RUN_WORKFLOW, {
    ...runWorkflowOptions(runId, input, false),
    taskQueue: runId,
  });
  const handle = client.workflow.getHandle(runId);

  async function withWorker<Result>(code: string, work: () => Promise<Result>): Promise<Result> {
    // Without a cache there is no sticky queue, so the next worker gets the run at once.
    const options = { connection, activities, taskQueue: runId, maxCachedWorkflows: 0 };
    return (await Worker.create({ ...options, workflowBundle: { code } })).runUntil(work);
  }

  /** Opens the session. The next release's extra event shows which version the journal uses. */
  async function versionInUse(): Promise<{ pinned?: number; hasNewEvent: boolean }> {
    await handle.signal(observedSignal, [sessionSeen()]);
    const opened = () => events.filter(({ type }) => type === 'session.stream.opened');
    await until(() => opened().length > 0);
    const { journalVersion } = await handle.query(headerQuery);
    return { pinned: journalVersion, hasNewEvent: opened().length > 1 };
  }

  return {
    handle,
    events,
    withWorker,
    versionInUse,
    created: () => until(() => events.length > 0),
  };
}

const taskFailure = (handle: WorkflowHandle): Promise<string> =>
  until(async () => {
    const { events } = await handle.fetchHistory();
    const failed = events!.find((event) => event.workflowTaskFailedEventAttributes);
    return failed?.workflowTaskFailedEventAttributes!.failure!.message;
  });

describe('a run that compiles its own plan, as for a schedule or a backtest', () => {
  const input = { request: { scenarioRef: 'sample/panel@1.0.0' } };

  test('keeps its version when the workers are upgraded', async () => {
    const run = await start(input);
    await run.withWorker(thisRelease, run.created);
    expect(await run.withWorker(nextRelease, run.versionInUse)).toEqual({
      pinned: JOURNAL_VERSION,
      hasNewEvent: false,
    });
  });

  test("pins its first worker's version, which an older worker cannot replay", async () => {
    const run = await start(input);
    expect(await run.withWorker(nextRelease, run.versionInUse)).toEqual({
      pinned: NEXT_VERSION,
      hasNewEvent: true,
    });
    const history = await run.handle.fetchHistory();
    await expect(
      Worker.runReplayHistory({ workflowBundle }, history, run.handle.workflowId),
    ).rejects.toThrow(`journal-version-${NEXT_VERSION}`);
  });
});

test.each([
  { pinned: undefined, hasNewEvent: false },
  { pinned: NEXT_VERSION, hasNewEvent: true },
])('a header with version $pinned keeps it when the run continues as new', async (expected) => {
  const run = await start(sampleHeader({}, { journalVersion: expected.pinned }));
  const { runId: firstExecution } = await run.handle.describe();
  const continuesEarly = editBundle(nextRelease, /events: 3000/, 'events: 40');

  await run.withWorker(continuesEarly, async () => {
    await until(async () => {
      // Temporal refuses to continue as new while a signal is unhandled, so send one at a time.
      const { events } = await run.handle.fetchHistory();
      const pendingTasks =
        events!.filter((e) => e.workflowTaskScheduledEventAttributes).length -
        events!.filter(
          (e) => e.workflowTaskCompletedEventAttributes ?? e.workflowTaskFailedEventAttributes,
        ).length;
      if (pendingTasks === 0) await run.handle.signal(observedSignal, []);
      return (await run.handle.describe()).runId !== firstExecution;
    });
    expect(await run.versionInUse()).toEqual(expected);
  });
});

test('a run of a version that the worker does not know waits for an upgraded worker', async () => {
  const run = await start(sampleHeader({}, { journalVersion: NEXT_VERSION }));
  expect(await run.withWorker(thisRelease, () => taskFailure(run.handle))).toContain(
    `journal version ${NEXT_VERSION}`,
  );
  expect(run.events).toEqual([]);

  expect(await run.withWorker(nextRelease, run.versionInUse)).toEqual({
    pinned: NEXT_VERSION,
    hasNewEvent: true,
  });
});

test("a journal that resumes from the store has the header's version, or refuses it", () => {
  const resume = (journalVersion?: number) =>
    new Journal(sampleHeader({}, { journalVersion }), journalOf([]).position);
  expect(resume(undefined).version).toBe(1);
  expect(() => resume(NEXT_VERSION)).toThrow(`journal version ${NEXT_VERSION}`);
});

test("a retry or a clone of an older run is started and stored with today's version", async () => {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-store-'));
  const store = await openStore(
    { CONVENE_DATA_DIR: folder },
    createLogger({ LOG_LEVEL: 'silent' }),
  );
  const start = jest.fn();
  const temporal = {
    call: (use: (client: Client) => unknown) => use({ workflow: { start } } as unknown as Client),
  } as Temporal;
  const ended = { kind: 'ended', at: new Date().toISOString() } as const;
  const older = journalOf([ended], sampleHeader({}, { journalVersion: undefined }));
  const catalog = {} as Catalog;
  try {
    for (const again of [prepareRetry(catalog, older, {}), prepareClone(catalog, older)]) {
      const { run } = await startRun({ temporal, store }, again);
      const stored = await findRun(store, run.header.runId);
      expect(stored!.header.journalVersion).toBe(JOURNAL_VERSION);
      expect(start.mock.lastCall[1].args[0].journalVersion).toBe(JOURNAL_VERSION);
    }
  } finally {
    await store.close();
    rmSync(folder, { recursive: true });
  }
});

// What keeps a run's record whole when its parts start in an unlucky order.
import { createLogger } from '../../lib/config/log';
import type { RuntimeClient } from '../../lib/macp/runtime-client';
import { Journal } from '../../lib/run/journal';
import { catchUp } from '../../lib/session/catch-up';
import { openFeeds } from '../../lib/session/feeds';
import { waitForSession } from '../../lib/session/lifetime';
import { observe, observeDuring } from '../../lib/session/observer';
import { sendStep, startSession, type ScenarioHeader } from '../../lib/session/opening';
import { createReporter } from '../../lib/session/reporter';
import { createRuntimeAccess } from '../../lib/session/runtime-access';
import { readSession } from '../../lib/session/snapshot';
import { appendEvents, storeNewRun } from '../../lib/store/runs/append';
import { findRun } from '../../lib/store/runs/find';
import { openStore } from '../../lib/store/store';
import { until } from '../support/processes';
import { startTestRuntime } from '../support/runtime';
import { sampleHeader } from '../support/sample-runs';

const log = createLogger({ LOG_LEVEL: 'silent' });
const signal = new AbortController().signal;

async function startOutsideRuntime(MACP_COMPACT_TERMINAL_LOGS: string) {
  const server = await startTestRuntime({ env: { MACP_COMPACT_TERMINAL_LOGS } });
  const runtime = createRuntimeAccess(server.config, server.tokens);
  const store = await openStore(server.config, log);
  let onConnect = (): void => undefined;
  const connected = new Promise<void>((resolve) => (onConnect = resolve));
  const feeds = openFeeds(runtime, log, onConnect);
  await connected;
  async function stop() {
    feeds.close();
    runtime.client.close();
    await store.close();
    await server.stop();
  }
  return { runtime, store, feeds, stop };
}
type Outside = Awaited<ReturnType<typeof startOutsideRuntime>>;

let compacting: Outside;
let keeping: Outside;
beforeAll(async () => {
  [compacting, keeping] = await Promise.all([startOutsideRuntime('1'), startOutsideRuntime('0')]);
});
afterAll(() => Promise.all([compacting.stop(), keeping.stop()]));

/** A run whose session is open, and whose journal gets what is reported through `deps`. */
async function openRun({ runtime, feeds }: Outside, ttlMs?: number) {
  const header = sampleHeader({ ttlMs }) as ScenarioHeader;
  const { runId, sessionId } = header;
  const journal = new Journal(header);
  const reporter = createReporter({
    storeArtifacts: async () => undefined,
    deliver: async (batch) => batch.forEach((observation) => journal.observe(observation)),
  });
  const say = (step: string, messageType: string, typeName: string, payload: any) =>
    sendStep(runtime, header, step, { from: 'chair', messageType, typeName, payload });
  const stop = new AbortController();
  const states = feeds.states(sessionId, stop.signal);
  await states.next();
  await startSession(runtime, header);
  await states.next().finally(() => stop.abort());
  return {
    header,
    journal,
    deps: { runtime, reporter, policies: { find: async () => undefined } as any },
    cursor: { runId, sessionId, afterSequence: 0 },
    propose: (proposalId: string) =>
      say(proposalId, 'Proposal', 'macp.modes.decision.v1.ProposalPayload', {
        proposalId,
        option: 'go',
      }),
    commit: () =>
      say('commit', 'Commitment', 'macp.v1.CommitmentPayload', {
        commitmentId: 'c1',
        action: 'decline',
        authorityScope: 'test',
        reason: 'too risky',
        modeVersion: '1.0.0',
        configurationVersion: 'config.default',
      }),
    cancel: () => runtime.client.call('cancelSession', { sessionId }, runtime.as('chair')),
  };
}

function expectWhole({ events, progress }: Journal, messageCount: number): void {
  expect(events.filter(({ type }) => type === 'session.stream.gap')).toEqual([]);
  expect(progress.lastSequence).toBe(messageCount);
}

/** Starts waiting as a panel does. `hasStarted` first lets the store answer the waiting panel. */
function waitingPanel({ feeds, store }: Outside, header: ScenarioHeader) {
  const stop = new AbortController();
  let isStarted = false;
  const deps = { feeds, store, gateway: { endRun: () => undefined } as any };
  const started = waitForSession(deps, header, stop).then(() => {
    isStarted = true;
    stop.abort();
  });
  const hasStarted = async () => {
    await findRun(store, header.runId);
    await new Promise(setImmediate);
    return isStarted;
  };
  return { started, hasStarted, stop };
}

test('whether a runtime keeps history is learned from a session that ends unexpired', async () => {
  const { sessionId } = (await openRun(compacting, 1000)).header;
  const read = () => readSession(compacting.runtime, sessionId);
  await until(async () => (await read())?.state === 'SESSION_STATE_EXPIRED');

  for (const outside of [compacting, keeping]) {
    await (await openRun(outside)).cancel();
    await until(() => outside.feeds.keepsHistory() !== undefined);
  }
  expect([compacting.feeds.keepsHistory(), keeping.feeds.keepsHistory()]).toEqual([false, true]);
});

test("a panel waits for its run's row, and for no observer if history is kept", async () => {
  await (await openRun(keeping)).cancel();
  await until(() => keeping.feeds.keepsHistory());
  const { header } = await openRun(keeping);
  const panel = waitingPanel(keeping, header);

  expect(await panel.hasStarted()).toBe(false);
  await storeNewRun(keeping.store, header);
  await panel.started;
});

test('a panel that is stopped does not wait for the row', async () => {
  const panel = waitingPanel(keeping, (await openRun(keeping)).header);
  panel.stop.abort();
  await expect(panel.started).resolves.toBeUndefined();
});

describe('on a runtime that compacts', () => {
  test('a panel waits for the observer', async () => {
    const { store, feeds } = compacting;
    const run = await openRun(compacting);
    await storeNewRun(store, run.header);
    const panel = waitingPanel(compacting, run.header);
    expect(await panel.hasStarted()).toBe(false);

    const observing = observe(run.deps, feeds, { ...run.cursor, isOpened: true, signal });
    await until(() => run.journal.progress.lastSequence === 1);
    const { runId } = run.header;
    await appendEvents(store, { runId, events: run.journal.events, writer: { id: 'first' } });

    await panel.started;
    await run.cancel();
    await observing;
  });

  test.each(['commit', 'cancel'] as const)('a slow observer reads on after a %s', async (end) => {
    const run = await openRun(compacting);
    const { client } = compacting.runtime;
    let hasEnded = false;
    let release = (): void => undefined;
    const released = new Promise<void>((resolve) => (release = resolve));
    // Live messages after the first are held until the observer turns to the ended history.
    const streamSession: RuntimeClient['streamSession'] = async function* (id, after, options) {
      if (options.historyOnly && hasEnded) release();
      options.signal?.addEventListener('abort', () => options.historyOnly || release());
      for await (const envelope of client.streamSession(id, after, options)) {
        if (!options.historyOnly && envelope.messageType !== 'SessionStart') await released;
        if (!options.signal?.aborted) yield envelope;
      }
    };
    const runtime = { ...compacting.runtime, client: { ...client, streamSession } };
    const options = { ...run.cursor, isOpened: true, signal };
    const observing = observe({ ...run.deps, runtime }, compacting.feeds, options);
    await until(() => run.journal.progress.lastSequence === 1);

    for (const id of ['p1', 'p2', 'p3']) await run.propose(id);
    hasEnded = true;
    await run[end]();
    await observing;

    expectWhole(run.journal, end === 'commit' ? 5 : 4);
  });

  test('cancelling records the messages first', async () => {
    const run = await openRun(compacting);
    await run.propose('p1');

    await catchUp(run.deps, run.cursor, 'No longer needed.');

    expectWhole(run.journal, 2);
    expect(run.journal.progress.status).toBe('cancelled');
  });

  test('a step that commits is observed', async () => {
    const run = await openRun(compacting);

    await observeDuring(run.deps, compacting.feeds, { ...run.cursor, signal }, async () => {
      await run.propose('p1');
      await run.commit();
    });

    expectWhole(run.journal, 3);
    expect(run.journal.progress.status).toBe('completed');
  });
});

// No workflow runs here, so a run cannot end between its seat's revocation and the next call.
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { openDispatchers } from '../../lib/models/proxy';
import type { SeatContext } from '../../lib/panel/seat-context';
import { seatGuards } from '../../lib/panel/seat-guard';
import { openToolbox } from '../../lib/panel/seat-tools';
import { seatNote } from '../../lib/run/observation';
import { REVOKED } from '../../lib/run/revocation';
import type { ScenarioHeader } from '../../lib/session/opening';
import { createReporter } from '../../lib/session/reporter';
import { appendEvents } from '../../lib/store/runs/append';
import { openStore } from '../../lib/store/store';
import { createToolPool } from '../../lib/tools/pool';
import { startTestGateway, storedRun } from '../support/gateway';
import { startModelServer } from '../support/model-server';
import { journalOf } from '../support/sample-runs';
import { toolServer } from '../support/tool-server';

test('a revoked seat calls no more tools', async () => {
  const server = toolServer();
  const config = loadConfig({ CONVENE_DATA_DIR: server.folder });
  const log = createLogger({ LOG_LEVEL: 'error' });
  const store = await openStore(config, log);
  const models = await startModelServer();
  const gateway = await startTestGateway(store, models.url);
  const dispatcherFor = openDispatchers({});
  const toolPool = createToolPool({ config, log, addressGuard: { allowed: [] }, dispatcherFor });
  try {
    const header = (await storedRun(store)) as ScenarioHeader;
    const { runId } = header;
    const journal = journalOf([], header);
    const reporter = createReporter({
      async deliver(batch) {
        const start = journal.events.length;
        for (const observation of batch) journal.observe(observation);
        await appendEvents(store, { runId, events: journal.events.slice(start) });
      },
      storeArtifacts: async () => undefined,
    });
    const guardOf = seatGuards({ store, log }, header, reporter);
    const { signal } = new AbortController();
    const context = {
      toolPool,
      seatCase: { runId, seat: 'ada', round: 1 },
      guard: () => guardOf('ada'),
      stopped: signal,
      report: reporter.add,
    } as unknown as SeatContext;
    const toolbox = await openToolbox(
      { servers: [{ name: 'shop', ...server.stdio, cwd: server.folder }], maxCalls: 2 },
      context,
      { calls: gateway.seat(header, 'ada').calls, model: 'm', timeout: signal },
    );
    const lookUp = (position: number) =>
      toolbox.call({ position, name: 'look_up', args: { id: `${position}` } });

    expect(await lookUp(0)).toContain('a@example.com');
    reporter.add(seatNote(REVOKED, 'ada'));
    await reporter.flush();
    expect(await lookUp(1)).toBe('Error: The guard denied look_up: the participant is revoked');
    expect(server.calls()).toHaveLength(1);
    expect(journal.events.filter(({ type }) => type === 'tool.called')).toHaveLength(1);
  } finally {
    await Promise.all([toolPool.close(), gateway.close(), models.close()]);
    await store.close();
  }
});

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Client } from 'pg';
import { createLogger } from '../../lib/config/log';
import { toWireEvent } from '../../lib/run/event';
import { toRunRecord } from '../../lib/run/record';
import { readEvents, readState } from '../../lib/store/events/read';
import { pageOfRuns } from '../../lib/store/runs/list';
import { openStore } from '../../lib/store/store';
import { readAgentMetrics } from '../../lib/store/totals/agents';
import { readOverviewStats } from '../../lib/store/totals/overview';
import { listWebhooks } from '../../lib/store/webhooks';
import { postgresBin, startPostgres } from '../support/postgres';
import { readSample, RELEASES } from '../support/releases';

async function expectAllData(
  config: Parameters<typeof openStore>[0],
  responses: Buffer,
): Promise<void> {
  const recorded = JSON.parse(responses.toString());
  const store = await openStore(config, createLogger({ LOG_LEVEL: 'silent' }));
  try {
    const page = { limit: 100 };
    const { runs, total } = await pageOfRuns(store, {}, page);
    expect(total).toBe(recorded.length);
    expect(runs.map(toRunRecord)).toMatchObject(recorded.map(({ run }: any) => run));
    for (const { run, events } of recorded) {
      expect((await readEvents(store, run.id)).map(toWireEvent)).toMatchObject(events);
      expect((await readState(store, run.id)).run.status).toBe(run.status);
      const { status, tags, metadata } = run;
      const filter = { status: [status], tags, scenarioRef: metadata.scenarioRef };
      const alike = await pageOfRuns(store, filter, page);
      expect(alike.runs.map(({ header }) => header.runId)).toContain(run.id);
      expect(alike.total).toBe(alike.runs.length);
    }
    const now = Date.parse(recorded[0].run.createdAt);
    const { kpis } = await readOverviewStats(store, {}, { from: 0, now });
    expect(kpis).toMatchObject({ totalRuns: total, p50DurationMs: expect.any(Number) });
    expect(await readAgentMetrics(store)).not.toEqual([]);
    expect(await listWebhooks(store)).toMatchObject([
      { events: ['run.suspended'], active: true, scenarios: [], modes: [], trials: false },
    ]);
  } finally {
    await store.close();
  }
}

describe.each(RELEASES)('a store of release %s opens with all its data', (release) => {
  test('on SQLite', async () => {
    const folder = mkdtempSync(path.join(tmpdir(), 'convene-release-'));
    writeFileSync(path.join(folder, 'convene.db'), readSample(release, 'sqlite.db'));
    await expectAllData({ CONVENE_DATA_DIR: folder }, readSample(release, 'sqlite-answers.json'));
    rmSync(folder, { recursive: true });
  });

  (postgresBin ? test : test.skip)('on PostgreSQL', async () => {
    const postgres = await startPostgres();
    try {
      const DATABASE_URL = await postgres.createDatabase();
      const client = new Client(DATABASE_URL);
      await client.connect();
      await client
        .query(readSample(release, 'postgres.sql').toString())
        .finally(() => client.end());
      await expectAllData(
        { CONVENE_DATA_DIR: '', DATABASE_URL },
        readSample(release, 'postgres-answers.json'),
      );
    } finally {
      await postgres.stop();
    }
  });
});

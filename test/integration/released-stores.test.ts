import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Client } from 'pg';
import { createLogger } from '../../lib/log';
import { toWireEvent } from '../../lib/run/event';
import { toRunRecord } from '../../lib/run/record';
import { readEvents, readState } from '../../lib/store/events/read';
import { listRuns } from '../../lib/store/runs/list';
import { openStore } from '../../lib/store/store';
import { postgresBin, startPostgres } from '../support/postgres';
import { RELEASES, sampleOf } from '../support/releases';

async function expectWhole(
  config: Parameters<typeof openStore>[0],
  answers: Buffer,
): Promise<void> {
  const recorded = JSON.parse(answers.toString());
  const store = await openStore(config, createLogger({ LOG_LEVEL: 'silent' }));
  try {
    const runs = await listRuns(store, {}, { limit: 100 });
    expect(runs.map(toRunRecord)).toMatchObject(recorded.map(({ run }: any) => run));
    for (const { run, events } of recorded) {
      expect((await readEvents(store, run.id)).map(toWireEvent)).toMatchObject(events);
      expect((await readState(store, run.id)).run.status).toBe(run.status);
    }
  } finally {
    await store.close();
  }
}

describe.each(RELEASES)('a store of release %s opens whole', (release) => {
  test('on SQLite', async () => {
    const folder = mkdtempSync(path.join(tmpdir(), 'convene-release-'));
    writeFileSync(path.join(folder, 'convene.db'), sampleOf(release, 'sqlite.db'));
    await expectWhole({ CONVENE_DATA_DIR: folder }, sampleOf(release, 'sqlite-answers.json'));
    rmSync(folder, { recursive: true });
  });

  (postgresBin ? test : test.skip)('on PostgreSQL', async () => {
    const postgres = await startPostgres();
    try {
      const DATABASE_URL = await postgres.createDatabase();
      const client = new Client(DATABASE_URL);
      await client.connect();
      await client.query(sampleOf(release, 'postgres.sql').toString()).finally(() => client.end());
      await expectWhole(
        { CONVENE_DATA_DIR: '', DATABASE_URL },
        sampleOf(release, 'postgres-answers.json'),
      );
    } finally {
      await postgres.stop();
    }
  });
});

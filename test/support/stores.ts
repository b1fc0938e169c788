import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createLogger } from '../../lib/config/log';
import { openStore, type Store } from '../../lib/store/store';
import { postgresBin, startPostgres, type TestPostgres } from './postgres';

interface TestStores {
  /** An empty store, new for each test. */
  store: Store;
  /** Another connection to it, as a second process would have. */
  open(): Promise<Store>;
}

/** Declares the same tests for SQLite and for a real PostgreSQL. */
export function onBothDatabases(declare: (stores: TestStores) => void): void {
  for (const database of ['SQLite', 'PostgreSQL']) {
    const isSkipped = database === 'PostgreSQL' && !postgresBin;
    (isSkipped ? describe.skip : describe)(`on ${database}`, () => {
      let postgres: TestPostgres | undefined;
      let config: Parameters<typeof openStore>[0];
      const opened: Store[] = [];
      const stores = {
        async open() {
          const store = await openStore(config, createLogger({ LOG_LEVEL: 'silent' }));
          opened.push(store);
          return store;
        },
      } as TestStores;

      beforeAll(async () => {
        if (database === 'PostgreSQL') postgres = await startPostgres();
      });
      afterAll(() => postgres?.stop());
      beforeEach(async () => {
        config = {
          CONVENE_DATA_DIR: mkdtempSync(path.join(tmpdir(), 'convene-store-')),
          DATABASE_URL: await postgres?.createDatabase(),
        };
        stores.store = await stores.open();
      });
      afterEach(async () => {
        await Promise.all(opened.splice(0).map((store) => store.close()));
        rmSync(config.CONVENE_DATA_DIR, { recursive: true });
      });
      declare(stores);
    });
  }
}

import { sql } from 'kysely';
import { Client } from 'pg';
import { createLogger } from '../../lib/config/log';
import { hasEnded } from '../../lib/run/record';
import { appendEvents } from '../../lib/store/runs/append';
import { waitForRun } from '../../lib/store/runs/find';
import { hearsNotifications, openStore, pingStore, type Store } from '../../lib/store/store';
import { withSnapshot, withWriteLock } from '../../lib/store/transactions';
import { pgbouncerBin, startPgBouncer, type TestPooler } from '../support/pgbouncer';
import { postgresBin, startPostgres, type TestPostgres } from '../support/postgres';
import { until } from '../support/processes';
import { decidedRun } from '../support/sample-runs';

(postgresBin && pgbouncerBin ? describe : describe.skip)('the store behind PgBouncer', () => {
  let postgres: TestPostgres;
  let directUrl: string;
  let pooler: TestPooler | undefined;
  const opened: Store[] = [];

  async function open(DATABASE_URL: string): Promise<Store> {
    const log = createLogger({ LOG_LEVEL: 'silent' });
    const store = await openStore({ DATABASE_URL, CONVENE_DATA_DIR: '' }, log);
    opened.push(store);
    return store;
  }
  async function urlThrough(mode: string): Promise<string> {
    if (mode === 'no pooler') return directUrl;
    pooler = await startPgBouncer(directUrl, [`pool_mode = ${mode}`]);
    return pooler.url;
  }

  /** Appends a run's events in steps, each after the reader has been told of the one before. */
  async function followRun(writer: Store, reader: Store): Promise<void> {
    const { header, events } = decidedRun();
    const { runId } = header;
    const never = new AbortController().signal;
    for (const step of [...events.slice(0, 4).map((event) => [event]), events.slice(4)]) {
      const { seq } = step.at(-1)!;
      const seen = waitForRun(reader, runId, (run) => run.progress.lastSeq >= seq, never);
      await appendEvents(writer, { runId, header, events: step });
      expect(hasEnded(await seen)).toBe(seq === events.length);
    }
  }

  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.stop());
  beforeEach(async () => void (directUrl = await postgres.createDatabase()));
  afterEach(async () => {
    await Promise.all(opened.splice(0).map((store) => store.close()));
    await pooler?.stop();
    pooler = undefined;
  });

  test.each(['transaction', 'session', 'no pooler'])(
    "%s: processes migrate at once, and follow each other's runs",
    async (mode) => {
      const url = await urlThrough(mode);
      const [one, other] = await Promise.all([open(url), open(url), open(url)]);

      await Promise.all([followRun(one, other), followRun(other, one), followRun(one, other)]);

      if (mode === 'transaction') expect(await hearsNotifications(one)).toBe(false);
      else await until(() => hearsNotifications(one));
    },
  );

  test('following goes on after the pooler restarts', async () => {
    const reader = await open(await urlThrough('transaction'));
    const writer = await open(directUrl);
    await followRun(writer, reader);
    const { header, events } = decidedRun();
    const told = new Promise<void>((resolve) => reader.watch(header.runId, resolve));

    await pooler!.restart();
    await appendEvents(writer, { runId: header.runId, header, events });

    await told;
    await until(() => pingStore(reader).catch(() => false));
    await followRun(writer, reader);
  });

  test('the idle timeout holds in each transaction, and is not left for other clients', async () => {
    const url = await urlThrough('transaction');
    const store = await open(url);
    const show = sql<{ value: string }>`
      select current_setting('idle_in_transaction_session_timeout') as value`;

    const writing = await withWriteLock(store, (tx) => show.execute(tx));
    const reading = await withSnapshot(store, ({ db }) => show.execute(db));

    expect([...writing.rows, ...reading.rows]).toEqual([{ value: '5s' }, { value: '5s' }]);
    const patient = await open(`${url}?idle_in_transaction_session_timeout=7000`);
    expect((await withWriteLock(patient, (tx) => show.execute(tx))).rows).toEqual([
      { value: '7s' },
    ]);
    const other = new Client(url);
    await other.connect();
    const { rows } = await other.query(show.compile(store.db).sql).finally(() => other.end());
    expect(rows).toEqual([{ value: '0' }]);
  });

  test('writers that fill the pool for longer than the connect timeout all succeed', async () => {
    const store = await open(await urlThrough('transaction'));
    const write = (seconds: number) =>
      withWriteLock(store, (tx) => sql`select pg_sleep(${seconds})`.execute(tx));

    const writes = Array.from({ length: 30 }, (_, index) => write(index === 0 ? 3.5 : 0));

    await expect(Promise.all(writes)).resolves.toHaveLength(30);
  });

  test('a frozen writer loses the write lock', async () => {
    const url = await urlThrough('transaction');
    const store = await open(url);
    const frozen = await open(url);

    const write = withWriteLock(frozen, async (tx) => {
      await withWriteLock(store, () => Promise.resolve());
      await sql`select 1`.execute(tx);
    });

    await expect(write).rejects.toMatchObject({ code: 'DATABASE_UNAVAILABLE' });
  });
});

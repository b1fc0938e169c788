import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { sql } from 'kysely';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { newPem } from '../../lib/macp/signing-keys';
import { runChecks, type CheckResult } from '../../lib/stack/checks/finding';
import { checkProxy } from '../../lib/stack/checks/proxy';
import { checkRunningRuntime } from '../../lib/stack/checks/runtime';
import { checkStore } from '../../lib/stack/checks/store';
import { openStore } from '../../lib/store/store';
import { pgbouncerBin, startPgBouncer } from '../support/pgbouncer';
import { postgresBin, startPostgres, type TestPostgres } from '../support/postgres';
import { until } from '../support/processes';
import { startRefusingProxy } from '../support/refusing-proxy';
import { startTestRuntime } from '../support/runtime';

const log = createLogger({ LOG_LEVEL: 'silent' });
let folder: string;
beforeEach(() => {
  folder = mkdtempSync(path.join(tmpdir(), 'convene-doctor-'));
});
afterEach(() => rmSync(folder, { recursive: true }));

/** The findings of one check, by part. Its own is `main`. */
async function report(main: () => Promise<CheckResult>): Promise<Record<string, string>> {
  const findings = await runChecks({ main });
  return Object.fromEntries(findings.map((each) => [each.part, `${each.status}: ${each.detail}`]));
}

describe('a runtime of your own', () => {
  const trustedKey = newPem();
  async function reportOn(env: NodeJS.ProcessEnv, CONVENE_SIGNING_KEY = trustedKey) {
    const runtime = await startTestRuntime({ env, settings: { CONVENE_SIGNING_KEY: trustedKey } });
    const config = { ...runtime.config, CONVENE_SIGNING_KEY };
    return report(() => checkRunningRuntime(config, undefined)).finally(() => runtime.stop());
  }

  test("with Convene's settings has no warning", async () => {
    expect(Object.values(await reportOn({}))).toEqual(Array(5).fill(expect.stringMatching(/^ok/)));
  });

  test('on its defaults has each risky setting named', async () => {
    const findings = await reportOn({
      MACP_COMPACT_TERMINAL_LOGS: undefined,
      MACP_SESSION_START_LIMIT_PER_MINUTE: undefined,
      MACP_MESSAGE_LIMIT_PER_MINUTE: '70',
      MACP_RECEIPT_SIGNING_KEY_PATH: undefined,
      MACP_RECEIPT_SIGNING_KID: undefined,
      MACP_POLICIES_DIR: folder,
    });
    expect(findings).toEqual({
      main: expect.stringMatching(/^ok: .*version 0\.13\.0, accepts/),
      'Runtime history': expect.stringMatching(/^warning: .*MACP_COMPACT_TERMINAL_LOGS=0/),
      'Runtime limits': expect.stringMatching(/^warning: .*START\w+ is 60.*MESSAGE\w+ is 70\./),
      'Runtime policies': expect.stringMatching(
        /^warning: .*fails with REGISTRY_READ_ONLY.*panel file.*Unset MACP_POLICIES_DIR.*restart/,
      ),
      'Runtime receipts': expect.stringMatching(/^warning: .*unsigned/),
    });
  });

  test('that does not trust our key is a problem', async () => {
    expect(await reportOn({}, newPem())).toEqual({
      main: expect.stringMatching(/^problem: .*refuses Convene's token.*MACP_AUTH_JWKS_JSON/),
    });
  });

  test('that checks no tokens is a problem', async () => {
    const findings = await reportOn({ MACP_AUTH_ISSUER: undefined, MACP_AUTH_JWKS_URL: undefined });
    expect(Object.values(findings)).toContainEqual(
      expect.stringMatching(/^problem: .*MACP_AUTH_ISSUER/),
    );
  });
});

const configFor = (DATABASE_URL?: string) => loadConfig({ CONVENE_DATA_DIR: folder, DATABASE_URL });
const storeReport = (url?: string) => report(() => checkStore(configFor(url), log));

test('a SQLite store is opened, and one that is too new or damaged is a problem', async () => {
  const store = await openStore(configFor(), log);
  expect((await storeReport()).main).toMatch(/^ok: .*convene\.db opens/);
  await sql`insert into migrations values (999)`.execute(store.db);
  await store.close();
  expect((await storeReport()).main).toMatch(/^problem: .*Upgrade Convene/);

  const CONVENE_DATA_DIR = mkdtempSync(folder + path.sep);
  const file = path.join(CONVENE_DATA_DIR, 'convene.db');
  writeFileSync(file, 'not a database');
  const damaged = await report(() => checkStore(loadConfig({ CONVENE_DATA_DIR }), log));
  expect(damaged.main).toMatch(/^problem: .*cannot be opened/);
  expect(readFileSync(file, 'utf8')).toBe('not a database');
});

(postgresBin ? describe : describe.skip)('PostgreSQL', () => {
  let postgres: TestPostgres;
  let url: string;
  beforeAll(async () => {
    postgres = await startPostgres();
    url = await postgres.createDatabase();
  });
  afterAll(() => postgres.stop());

  test('is opened and heard, and is not migrated', async () => {
    await until(async () => (await storeReport(url)).Notifications.startsWith('ok'));
    expect((await storeReport(url)).main).toMatch(/^pending: .*brought up to date/);
  });

  test('with a wrong database, or a read-only one, is a problem', async () => {
    expect((await storeReport(`${url}x`)).main).toMatch(/^problem: .*does not exist/);
    const readOnly = `${url}?options=-c%20default_transaction_read_only%3Don`;
    expect((await storeReport(readOnly)).main).toMatch(/^problem: .*read-only/);
  });

  (pgbouncerBin ? test : test.skip)(
    'behind a pooler that hides notifications is a warning',
    async () => {
      const pooler = await startPgBouncer(url, ['pool_mode = transaction']);
      const findings = await storeReport(pooler.url).finally(() => pooler.stop());
      expect(findings.Notifications).toMatch(/^warning: .*polls instead/);
    },
  );
});

test('a proxy is named without its password, and one that is down is a warning', async () => {
  const proxy = await startRefusingProxy();
  const { host } = new URL(proxy.url);
  const env = { https_proxy: `http://me:secret@${host}`, HTTP_PROXY: host };
  expect(await checkProxy(env).finally(() => proxy.close())).toEqual({
    status: 'ok',
    detail: `${host} (HTTP_PROXY, https_proxy), except for loopback`,
  });
  expect(await checkProxy(env)).toMatchObject({ status: 'warning' });
  expect(await checkProxy({ ...env, NO_PROXY: '*' })).toMatchObject({ status: 'ok' });
  expect(await checkProxy({ ALL_PROXY: 'http://me:secret@' })).toEqual({
    status: 'warning',
    detail: 'ALL_PROXY is not a URL, so calls that would use it fail.',
  });
});

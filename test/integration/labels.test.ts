import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import type { LabelFormat } from '../../lib/approvals/label-file';
import { exportLabels } from '../../lib/approvals/labels';
import { checkFile } from '../../lib/backtest/check';
import { backtestOptionsSchema } from '../../lib/backtest/options';
import { readTable } from '../../lib/backtest/read-table';
import { createLogger } from '../../lib/config/log';
import type { Decision } from '../../lib/run/decision';
import type { RunHeader } from '../../lib/run/header';
import type { JsonObject } from '../../lib/run/json';
import type { StoredRun } from '../../lib/run/record';
import { openCatalog, type Catalog } from '../../lib/scenario/catalog';
import { insertRuns } from '../../lib/store/runs/save';
import { openStore, type Store } from '../../lib/store/store';
import { withWriteLock } from '../../lib/store/transactions';
import { PANEL_REF, panelProject, panelYaml } from '../support/panel-files';
import { decidedRun, sampleHeader } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const optional = (schema: object) => ({ ...schema, optional: true });
const FILE = {
  inputs: {
    text: optional({ type: 'string' }),
    count: optional({ type: ['integer', 'null'] }),
    flag: optional({ type: 'boolean' }),
    day: optional({ type: 'string', format: 'date' }),
    either: optional({ type: ['string', 'number'] }),
    list: optional({ type: 'array' }),
    address: optional({ type: 'object', properties: { city: { type: 'string' } } }),
    photo: optional({ type: 'file' }),
    tier: { type: 'string', default: 'basic' },
  },
  outcomes: {
    pay: { fields: { amount: 'number', note: optional({ type: 'string' }) } },
    '-1': 'Hold it',
  },
};
const PHOTO = { sha256: 'a'.repeat(64), mediaType: 'image/png', size: 40 };
const PAY = { action: 'pay', fields: { amount: 1 } };
const { progress: completed } = decidedRun();

let catalog: Catalog;
let store: Store;

/** Its catalog reads the file once, as checking the disk for every case is slow. */
function usePanel(changes: object): void {
  const { folders, catalog: uncached } = panelProject(panelYaml(changes));
  catalog = openCatalog({ folders, agents: uncached.agents, cacheTtlMs: Infinity });
}
const compile = (inputs: JsonObject, mode?: 'live') =>
  catalog.compile({ scenarioRef: PANEL_REF, inputs, mode }).plan;

const CONVENE_DATA_DIR = mkdtempSync(path.join(tmpdir(), 'convene-labels-'));
let sqlite: Store;
beforeAll(async () => {
  sqlite = await openStore({ CONVENE_DATA_DIR }, createLogger({ LOG_LEVEL: 'silent' }));
});
afterAll(async () => {
  await sqlite.close();
  rmSync(CONVENE_DATA_DIR, { recursive: true });
});
beforeEach(async () => {
  store = sqlite;
  await store.db.deleteFrom('runs').execute();
  usePanel(FILE);
});

function runOf(
  inputs: JsonObject,
  decision: Partial<Decision> = PAY,
  parts: Partial<RunHeader> = {},
): StoredRun {
  const header = sampleHeader({}, { plan: compile(inputs), ...parts });
  const reviewed = { ...completed.decision!, basis: 'review' as const, ...decision };
  return { header, progress: { ...completed, decision: reviewed } };
}
const save = (runs: StoredRun[]) => withWriteLock(store, (tx) => insertRuns(tx, runs));

async function exported(format: LabelFormat, filter: object = {}): Promise<string> {
  const deps = { store, catalog };
  const { chunks } = await exportLabels(deps, { scenarioRef: PANEL_REF, ...filter }, format);
  let text = '';
  for await (const chunk of chunks) text += chunk;
  return text;
}

/** The rows as `convene backtest` reads them. */
async function backtestRows(text: string) {
  const deps = { catalog, read: readTable, findFile: async () => PHOTO };
  const options = backtestOptionsSchema.parse({ scenarioRef: PANEL_REF });
  const { rows, problems } = await checkFile(deps, Buffer.from(text), options);
  expect(problems).toEqual([]);
  return rows.map(({ inputs, expected, expectedFields = {} }) => ({
    // As text, because a seat's request also depends on the order of the keys.
    inputs: JSON.stringify(compile(inputs).scenario.inputs),
    expected,
    expectedFields,
  }));
}
const rowsOf = (runs: StoredRun[]) =>
  runs.map(({ header, progress: { decision } }) => ({
    inputs: JSON.stringify(header.plan.scenario!.inputs),
    expected: decision!.action,
    expectedFields: decision!.fields,
  }));

test('a backtest reads back what was exported, or CSV is refused', async () => {
  const carried = fc.constantFrom(
    ...['=SUM(A1:A9)', '+1 555 0100', '-5 is low', '@ada', '＝1+1', "'=1", '007', '1,234', '1e5'],
    ...['01/02/2026', '18%', 'TRUE', 'null', '#N/A', 'a,b;c|d\te', 'say "hi"', '{"a":1}'],
    ...['one\ntwo', 'one\r\n{"two":2}', 'a\rb', 'Grüße 🙂', 'expected'],
  );
  const hard = fc.oneof(
    fc.constantFrom('', ' ', ' a', 'a\n', '\t=1', '="x"', '=A1&"b"', '-a\nb', 'a\0b', '\ud800'),
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom(...'="\'-+@,; \n\r1.a') }),
  );
  const anyText = fc.oneof(carried, hard);
  const number = fc
    .oneof(
      fc.double({ noNaN: true, min: -9e15, max: 9e15 }),
      fc.integer({ min: -999_999, max: 999_999 }).map((n) => n / 1000),
    )
    .map((n) => n + 0);
  const nested = fc.oneof(anyText, number, fc.constant(null), fc.record({ z: anyText, a: number }));
  const casesOf = (text: fc.Arbitrary<string>, either: fc.Arbitrary<unknown>) => {
    const inputs = fc.record(
      {
        n: number,
        text,
        either,
        tier: text,
        count: fc.option(fc.maxSafeInteger()),
        flag: fc.boolean(),
        day: fc.constantFrom('2026-01-02', '1999-12-31'),
        list: fc.array(nested, { maxLength: 3 }),
        address: fc.record({ city: anyText }, { requiredKeys: [] }),
        photo: fc.constantFrom(PHOTO, { ...PHOTO, name: '=a, "b".png' }),
      },
      { requiredKeys: ['n'] },
    );
    const fields = fc.record({ amount: number, note: text }, { requiredKeys: ['amount'] });
    const decision = fc.oneof(
      fc.record({ action: fc.constant('pay'), fields }),
      fc.constant({ action: '-1', fields: {} }),
    );
    return fc.array(fc.tuple(inputs, decision), { minLength: 1, maxLength: 3 });
  };
  const samples = fc.oneof(
    fc.record({ fitsCsv: fc.constant(true), cases: casesOf(carried, carried) }),
    fc.record({
      fitsCsv: fc.constant(false),
      cases: casesOf(anyText, fc.oneof(hard, number, fc.constant(1e300))),
    }),
  );

  let now = Date.now();
  let refusals = 0;
  await fc.assert(
    fc.asyncProperty(samples, async ({ fitsCsv, cases }) => {
      const filter = { createdAfter: now };
      const runs = cases.map(([inputs, decision]) =>
        runOf(inputs, decision, { createdAt: new Date(++now).toISOString() }),
      );
      await save(runs);
      expect(await backtestRows(await exported('jsonl', filter))).toEqual(rowsOf(runs));

      const csv = await exported('csv', filter).catch((error: Error) => {
        if (fitsCsv || !error.message.includes('Export JSON Lines')) throw error;
        refusals += 1;
      });
      if (csv === undefined) return;
      expect(await backtestRows(csv)).toEqual(rowsOf(runs));
      const cells = parse(csv, { bom: true, record_delimiter: '\r\n' }).flat();
      const formulas = cells.filter((cell) => /^\s*[=+\-@＝]/.test(cell) && isNaN(Number(cell)));
      for (const formula of formulas) expect(formula).toMatch(/^="[^"\n]*"$/);
    }),
    { seed: 20260414, numRuns: 50 },
  );
  expect(refusals).toBeGreaterThan(5);
});

onBothDatabases((stores) => {
  test('only reviewed runs of that panel and mode are exported, across pages', async () => {
    store = stores.store;
    const { plan } = runOf({ n: 0 }).header;
    const createdAt = new Date().toISOString();
    const copy = (decision: Partial<Decision>, parts: Partial<RunHeader> = {}): StoredRun => ({
      header: sampleHeader({}, { plan, createdAt, ...parts }),
      progress: { ...completed, decision: { ...completed.decision!, ...PAY, ...decision } },
    });
    const review = { basis: 'review' } as const;
    const live = copy(review, { plan: compile({ n: 1 }, 'live') });
    const otherPanel = { ...plan, scenario: { ...plan.scenario!, scenarioRef: `my-${PANEL_REF}` } };
    const reviewed = [
      ...Array.from({ length: 60 }, () => copy(review)),
      { ...copy(review), archivedAt: createdAt },
      live,
    ];
    await save([
      ...reviewed,
      copy({ basis: 'timeout' }),
      copy({ basis: 'vote', fields: { basis: 'review' } }),
      copy(review, { trial: true }),
      copy(review, { plan: otherPanel }),
    ]);
    for (let i = 0; i < 5; i += 1)
      await save(Array.from({ length: 200 }, () => copy({ basis: 'vote' })));

    const idsIn = (text: string) =>
      text
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).reviewedRun);
    expect(idsIn(await exported('jsonl'))).toEqual(
      reviewed.map(({ header }) => header.runId).sort(),
    );
    expect(idsIn(await exported('jsonl', { mode: 'live' }))).toEqual([live.header.runId]);
    await expect(exported('csv', { createdBefore: 1 })).rejects.toThrow('No run of');
  });
});

test('a run is exported after its inputs have left the panel', async () => {
  await save([runOf({ n: 1.234, text: '007' })]);
  usePanel({ inputs: { added: 'string' } });
  expect(await exported('csv')).toMatch(
    /^\ufeffreviewedRun,n,text,tier,expected,expected\.amount\r\n[\w-]+,1\.2340,"=""007""",basic,pay,1\r\n$/,
  );
});

test.each([
  [{ expected: 'string' }, { expected: 'x' }, 'The input "expected" is named like a column'],
  [{ reviewed_run: optional({ type: 'string' }) }, {}, 'The input "reviewed_run" is named like'],
  [{ any: {} }, { any: null }, '"any" is null, which a backtest would read as another value'],
])('refuses the inputs %j in either format', async (inputs, values, message) => {
  usePanel({ ...FILE, inputs });
  await save([runOf({ n: 1, ...values })]);
  for (const format of ['csv', 'jsonl'] as const)
    await expect(exported(format)).rejects.toThrow(message);
});

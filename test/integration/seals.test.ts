import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { buildBundle } from '../../lib/audit/export-bundle';
import { verifyExport } from '../../lib/audit/receipts/verify';
import { exportedCalls, exportedSeal } from '../../lib/audit/seal/export';
import { createLogger } from '../../lib/config/log';
import { createRuntimeClient } from '../../lib/macp/runtime-client';
import { claimPort } from '../../lib/process/ports';
import type { Receipt } from '../../lib/records/receipt';
import type { StoredRun } from '../../lib/run/record';
import { loadReceipt, loadSeal } from '../../lib/session/receipt';
import { publishedKeys, type SealDeps } from '../../lib/session/seal/keys';
import { readAllEvents } from '../../lib/store/events/read';
import { listModelCalls, saveModelCall } from '../../lib/store/model-calls';
import { appendEvents } from '../../lib/store/runs/append';
import { getRun } from '../../lib/store/runs/find';
import { deleteRuns } from '../../lib/store/runs/housekeeping';
import { pageOfRuns } from '../../lib/store/runs/list';
import { findSeal, savePublicKey } from '../../lib/store/runs/seals';
import { openStore, type Store } from '../../lib/store/store';
import { readSample } from '../support/releases';
import { sampleCall } from '../support/sample-calls';
import { decidedRun } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const log = createLogger({ LOG_LEVEL: 'silent' });
const folder = mkdtempSync(path.join(tmpdir(), 'convene-seals-'));
const ALL_EVENTS = { includeCanonical: true, includeRaw: true, eventLimit: Infinity };

/** A runtime that is down: nothing listens on its port. */
let runtime: any;
let port: Awaited<ReturnType<typeof claimPort>>;
beforeAll(async () => {
  port = await claimPort();
  runtime = { client: createRuntimeClient({ address: `127.0.0.1:${port.port}` }) };
});
afterAll(() => {
  runtime.client.close();
  port.release();
  rmSync(folder, { recursive: true });
});

/** What one process has. Default: a data folder of its own. */
function processOn(store: Store, config = {}): SealDeps {
  const CONVENE_DATA_DIR = mkdtempSync(path.join(folder, 'data-'));
  return { store, runtime, log, config: { CONVENE_DATA_DIR, ...config } };
}

async function storedRun(store: Store): Promise<StoredRun> {
  const { header, events } = decidedRun();
  await appendEvents(store, { runId: header.runId, header, events });
  return getRun(store, header.runId);
}

async function exportOf(deps: SealDeps, run: StoredRun, receipt?: Receipt): Promise<any> {
  const { runId } = run.header;
  const stored = await loadSeal(deps, run);
  const events = await readAllEvents(deps.store, runId);
  const sealed = stored && exportedSeal(stored, run.header, true);
  const bundle = buildBundle({ run, events, artifacts: [], receipt, sealed }, ALL_EVENTS);
  async function* calls() {
    yield* await listModelCalls(deps.store, runId, { withContent: true });
  }
  for await (const { call, isLate } of exportedCalls(calls(), stored, true))
    bundle[isLate ? 'lateModelCalls' : 'modelCalls'].push(call);
  return JSON.parse(JSON.stringify(bundle));
}

onBothDatabases((stores) => {
  beforeEach(() => savePublicKey(stores.store, 'receipts', { kid: 'runtime' }));

  test('processes with different keys store one seal, and publish each key', async () => {
    const notAFolder = path.join(folder, 'file');
    writeFileSync(notAFolder, '');
    const shared = { CONVENE_SECRETS_KEY: 'k'.repeat(32) };
    const configs = [shared, shared, {}, { CONVENE_DATA_DIR: notAFolder }];
    const processes = [];
    for (const config of configs) processes.push(processOn(await stores.open(), config));
    const run = await storedRun(stores.store);
    const seals = await Promise.all(processes.map((each) => loadSeal(each, run)));
    expect(new Set(seals.map((each) => each!.seal.jws)).size).toBe(1);

    for (const each of processes) await publishedKeys(each);
    const keys = await publishedKeys(processes[0]!);
    expect([keys.keys, keys.sealKeys!.length]).toEqual([[{ kid: 'runtime' }], 3]);
    expect(JSON.stringify(keys)).not.toContain('"d"');
    expect(verifyExport(await exportOf(processes[0]!, run), keys)).toMatchObject({
      verified: true,
      notCovered: [expect.stringContaining('no receipt')],
    });

    await deleteRuns(stores.store, [run.header.runId]);
    expect(await findSeal(stores.store, run.header.runId)).toBeUndefined();
  });

  test('calls that are stored or made again after the seal do not break it', async () => {
    const deps = processOn(stores.store);
    const run = await storedRun(stores.store);
    const save = (parts = {}) => saveModelCall(stores.store, run.header.runId, sampleCall(parts));
    for (let count = 0; count < 20; count += 1) await save({ reply: { text: '\0' } });
    const failed = await save({ status: 'failed', request: { text: 'Asked' } });
    await loadSeal(deps, run);
    const late = [await save({ id: failed.id }), await save()];

    const exported = await exportOf(deps, run);
    expect(exported.modelCalls).toHaveLength(21);
    expect(exported.modelCalls).toContainEqual(failed);
    expect(exported.lateModelCalls).toEqual(expect.arrayContaining(late));
    const { verified, notCovered } = verifyExport(exported, await publishedKeys(deps));
    expect([verified, notCovered[1]]).toEqual([true, expect.stringContaining('(2 in late')]);
  });
});

test('runs that ended under 0.1.0 are never sealed, and are checked by their receipts alone', async () => {
  writeFileSync(path.join(folder, 'convene.db'), readSample('0.1.0', 'sqlite.db'));
  const deps = processOn(await openStore({ CONVENE_DATA_DIR: folder }, log));
  const { runs } = await pageOfRuns(deps.store, { status: ['completed'] }, { limit: 100 });
  expect(runs).not.toEqual([]);
  for (const run of runs) {
    const exported = await exportOf(deps, run, await loadReceipt(deps, run));
    expect(exported.seal).toBeNull();
    // The sample does not have its runtime's public key.
    expect(verifyExport(exported, { keys: [] }).checks).toEqual({
      signature: [expect.stringContaining('not among the trusted')],
      hash: [],
      session: [],
      decision: [],
    });
  }
  await deps.store.close();
});

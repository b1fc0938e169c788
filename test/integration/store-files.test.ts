import { randomBytes, randomUUID } from 'node:crypto';
import { insertBacktest } from '../../lib/backtest/attempts';
import { parsePayloadKeys } from '../../lib/config/payload-keys';
import type { FileRef } from '../../lib/run/panel/definition';
import { MAX_INPUT_FILE_BYTES } from '../../lib/run/panel/files';
import { checkFileInputs } from '../../lib/store/file-inputs';
import { deleteUnusedFiles, loadFile, saveFile, setScheduleFiles } from '../../lib/store/files';
import { createRecordCodec } from '../../lib/store/record-codec';
import { appendEvents } from '../../lib/store/runs/append';
import { deleteRuns } from '../../lib/store/runs/housekeeping';
import { removeScheduleId } from '../../lib/store/schedule-ids';
import {
  admitted,
  journalOf,
  sampleHeader,
  sampleMessages,
  sessionSeen,
} from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

function headerWith(photo: FileRef) {
  const header = sampleHeader();
  Object.assign(header.plan.scenario!, { inputs: { photo }, panel: { fileInputs: ['photo'] } });
  return header;
}

onBothDatabases((stores) => {
  const upload = () => saveFile(stores.store, 'image/png', randomBytes(32));
  const passADay = () => stores.store.db.updateTable('files').set({ keep_until: 0 }).execute();
  const isStored = async ({ sha256 }: FileRef) => !!(await loadFile(stores.store, sha256));

  async function storeRun(photo: FileRef) {
    const observations = [admitted(), sessionSeen(), ...sampleMessages()];
    const { header, events } = journalOf(observations, headerWith(photo));
    await appendEvents(stores.store, { runId: header.runId, header, events });
    return header.runId;
  }

  test('a file of the largest size is stored encrypted, even if it was stored plain before', async () => {
    const keys = parsePayloadKeys(randomBytes(32).toString('base64'));
    const store = { ...stores.store, codec: createRecordCodec(keys) };
    const [small, large] = [randomBytes(30), randomBytes(MAX_INPUT_FILE_BYTES)];
    await saveFile(stores.store, 'image/png', small);
    const { sha256 } = await saveFile(store, 'image/png', small);
    const [row] = await store.db.selectFrom('file_contents').select('content').execute();
    expect(row!.content.split(':')[0]).toBe(keys.current!.id);
    expect(row!.content).not.toContain(small.toString('base64'));
    expect(await loadFile(store, sha256)).toEqual({ mediaType: 'image/png', content: small });

    const loaded = await loadFile(store, (await saveFile(store, 'application/pdf', large)).sha256);
    expect(loaded!.content.equals(large)).toBe(true);
  });

  test('a file goes with its last run, unless it was uploaded within a day', async () => {
    const { store } = stores;
    const old = await upload();
    await passADay();
    const recent = await upload();
    const [first, last, other] = [await storeRun(old), await storeRun(old), await storeRun(recent)];
    await deleteRuns(store, [first, other]);
    await deleteUnusedFiles(store.db);
    expect([await isStored(old), await isStored(recent)]).toEqual([true, true]);
    await deleteRuns(store, [last]);
    expect([await isStored(old), await isStored(recent)]).toEqual([false, true]);
    expect(await store.db.selectFrom('file_contents').select('sha256').execute()).toHaveLength(1);
  });

  test('a schedule, an unfinished backtest and a run that is starting keep their files', async () => {
    const { store } = stores;
    const files = [await upload(), await upload(), await upload(), await upload()] as const;
    const [replaced, scheduled, tested, starting] = files;
    const survivors = async () => {
      await deleteUnusedFiles(store.db);
      return Promise.all(files.map(isStored));
    };
    await setScheduleFiles(store, 'nightly', [replaced]);
    await setScheduleFiles(store, 'nightly', [scheduled]);
    await insertBacktest(store, randomUUID(), {
      definition: {} as any,
      variants: [{} as any],
      rows: [{ row: 2, cells: [], inputs: { photo: tested } }],
      inputFiles: [tested],
    });
    await store.db.updateTable('batch_results').set({ status: 'failed' }).execute();
    await passADay();
    await checkFileInputs(store, headerWith(starting).plan);
    expect(await survivors()).toEqual([false, true, true, true]);

    await removeScheduleId(store, 'nightly');
    await store.db.updateTable('batch_results').set({ status: 'completed' }).execute();
    await passADay();
    expect(await survivors()).toEqual([false, false, false, false]);
  });
});

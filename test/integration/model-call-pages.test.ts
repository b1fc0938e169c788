import { eachModelCall } from '../../api/routes/runs/model-calls';
import { saveModelCall } from '../../lib/store/model-calls';
import { storeNewRun } from '../../lib/store/runs/append';
import { sampleCall } from '../support/sample-calls';
import { sampleHeader } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

onBothDatabases((stores) => {
  test('calls larger than a page are each read once, though the run stores one meanwhile', async () => {
    const { store } = stores;
    const { runId } = (await storeNewRun(store, sampleHeader())).header;
    const save = (id: string, second: number, chars: number) => {
      const startedAt = new Date(1000 * second).toISOString();
      const request = { input: 'x'.repeat(chars) };
      return saveModelCall(store, runId, sampleCall({ id, startedAt, request }));
    };
    await save('large', 1, 9_000_000);
    await save('small', 2, 10);

    const read = [];
    for await (const { id, request } of eachModelCall(store, runId, true)) {
      if (read.push([id, String(request?.input).length]) === 1) await save('earlier', 0, 10);
    }
    expect(read).toEqual([
      ['large', 9_000_000],
      ['small', 10],
    ]);
  });
});

// A run's agents may move to another worker while the first one still has their call.
import { spentToday } from '../../lib/store/model-calls';
import { PROVIDER_KEY, startTestGateway, storedRun } from '../support/gateway';
import { requestFor } from '../support/model-project';
import { startModelServer, type Reply } from '../support/model-server';
import { onBothDatabases } from '../support/stores';

onBothDatabases((stores) => {
  test('a worker does not retry a call that another worker has recorded meanwhile', async () => {
    let failFirst!: (reply: Reply) => void;
    const first = new Promise<Reply>((resolve) => (failFirst = resolve));
    const server = await startModelServer({
      apiKey: PROVIDER_KEY,
      respond: (_, index) => (index === 0 ? first : `Answer ${index}`),
    });
    const run = await storedRun(stores.store);
    const workers = [
      await startTestGateway(stores.store, server.url),
      await startTestGateway(await stores.open(), server.url),
    ];
    const ask = (worker: (typeof workers)[number]) =>
      worker.seat(run).calls.call({
        request: requestFor('chat'),
        resolveModel: () => worker.project.models.resolve('openai/gpt-4o'),
      });
    try {
      const retrying = ask(workers[0]!);
      await server.until((requests) => requests.length === 1);
      const recorded = await ask(workers[1]!);
      failFirst({ status: 503 });

      expect(recorded.status).toBe('answered');
      expect(await retrying).toEqual(recorded);
      expect(server.requests).toHaveLength(2);
      expect(await spentToday(stores.store)).toBe(recorded.costUsd);
    } finally {
      await Promise.all([server, ...workers].map((each) => each.close()));
    }
  });
});

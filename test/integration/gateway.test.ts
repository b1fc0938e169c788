import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { parsePayloadKeys } from '../../lib/config/payload-keys';
import type { OpenSeat } from '../../lib/gateway';
import { withUnreportedCalls } from '../../lib/gateway/call-events';
import type { RunHeader } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import { listModelCalls, spentToday } from '../../lib/store/model-calls';
import { createRecordCodec } from '../../lib/store/record-codec';
import { appendEvents, storeNewRun } from '../../lib/store/runs/append';
import { deleteRuns } from '../../lib/store/runs/housekeeping';
import { PROVIDER_KEY, startTestGateway, storedRun } from '../support/gateway';
import { startModelServer, type ModelServer, type Reply } from '../support/model-server';
import { until } from '../support/processes';
import { sampleHeader } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const ENDED = { kind: 'ended', at: new Date().toISOString() } as const;

const openai = ({ access }: OpenSeat, path = 'openai') =>
  new OpenAI({ baseURL: `${access.url}/${path}/v1`, apiKey: access.token });

async function ask(seat: OpenSeat, content = 'Hello', model = 'openai/gpt-4o', options = {}) {
  const body = { model, messages: [{ role: 'user' as const, content }] };
  return (await openai(seat).chat.completions.create(body, options)).choices[0]!.message.content;
}

async function step({ access }: OpenSeat, action: string, body: object) {
  const response = await fetch(`${access.url}/steps/${action}`, {
    method: 'POST',
    headers: { authorization: `Bearer ${access.token}` },
    body: JSON.stringify({ name: 'order', occurrence: 0, ...body }),
  });
  return response.ok ? response.json() : response.status;
}

onBothDatabases((stores) => {
  let server: ModelServer;
  let run: RunHeader;
  const started: { close(): Promise<void> }[] = [];

  async function start(options: Parameters<typeof startTestGateway>[2] = {}) {
    const gateway = await startTestGateway(stores.store, server.url, options);
    started.push(gateway);
    return gateway;
  }
  const callsOf = ({ runId }: RunHeader) =>
    listModelCalls(stores.store, runId, { withContent: true });
  /** Holds every request open until its reply is given. */
  function hold() {
    const answer: ((reply: Reply | string) => void)[] = [];
    server.respond((_, index) => new Promise((resolve) => (answer[index] = resolve)));
    return answer;
  }
  async function endInStore(header: RunHeader) {
    const journal = new Journal(header);
    journal.observe(ENDED);
    await appendEvents(stores.store, { runId: header.runId, events: journal.events.slice(1) });
  }

  beforeEach(async () => {
    server = await startModelServer({ apiKey: PROVIDER_KEY });
    run = await storedRun(stores.store);
  });
  afterEach(async () => {
    await Promise.all(started.splice(0).map((gateway) => gateway.close()));
    await server.close();
  });

  describe('a long integer', () => {
    const LONG = '8202522731445525542';
    const post = ({ access }: OpenSeat, path: string, body: string) =>
      fetch(access.url + path, {
        method: 'POST',
        headers: { authorization: `Bearer ${access.token}` },
        body,
      });

    test('reaches the provider with all its digits', async () => {
      const received: string[] = [];
      const provider = createServer((req, res) => {
        void text(req).then((body) => {
          received.push(body);
          res.writeHead(400).end('{}');
        });
      }).listen(0, '127.0.0.1');
      await once(provider, 'listening');
      started.push({ close: async () => void provider.close() });
      const url = `http://127.0.0.1:${(provider.address() as AddressInfo).port}`;
      const gateway = await startTestGateway(stores.store, url);
      started.push(gateway);

      const fields = `"seed":${LONG},"messages":[],"extra":{"ids":[1,-${LONG}]}`;
      const body = `{"model":"openai/gpt-4o",${fields}}`;
      await post(await gateway.seat(run), '/openai/v1/chat/completions', body);
      expect(received).toEqual([`{"model":"gpt-4o",${fields}}`]);
    });

    test("is refused in a step's result", async () => {
      const seat = await (await start()).seat(run);
      const body = `{"name":"order","occurrence":0,"value":{"id":${LONG}}}`;
      const response = await post(seat, '/steps/finish', body);
      expect(response.status).toBe(400);
      expect(await response.text()).toContain(`value.id: ${LONG} cannot be held exactly`);
    });
  });

  describe('paid once', () => {
    test('a restarted agent, on another worker, gets the same answers in the same order', async () => {
      const conversation = async (seat: OpenSeat) => [
        await ask(seat),
        await ask(seat, 'Other'),
        await ask(seat),
      ];
      const first = await conversation((await start()).seat(run));
      expect(new Set(first).size).toBe(3);

      const other = await start({ store: await stores.open() });
      expect(await conversation(other.seat(run))).toEqual(first);
      expect(server.requests).toHaveLength(3);
      expect(await ask(other.seat(run, 'b'))).not.toBe(first[0]);
      expect(await ask(other.seat(await storedRun(stores.store)))).not.toBe(first[0]);
    });

    test('streaming, key order and per-process ids do not make a request a new one', async () => {
      const gateway = await start();
      const answer = await ask(gateway.seat(run));
      const stream = openai(gateway.seat(run)).chat.completions.stream({
        prompt_cache_key: 'new in each process',
        messages: [{ content: 'Hello', role: 'user' }],
        model: 'openai/gpt-4o',
      });
      expect(await stream.finalContent()).toBe(answer);
      expect(server.requests).toHaveLength(1);
    });

    test.each(['restarts', 'times out and asks again'])(
      'a call in flight is made once when its agent %s',
      async (what) => {
        const gateway = await start();
        const answer = hold();
        let seat = gateway.seat(run);
        const dropped = new AbortController();
        const first = ask(seat, 'Hello', undefined, { signal: dropped.signal }).catch(() => null);
        await server.until((requests) => requests.length === 1);
        dropped.abort();
        await first;
        if (what === 'restarts') {
          seat.close();
          seat = gateway.seat(run);
        } else {
          // The gateway has seen the first connection close once it has served a later one.
          await step(seat, 'fail', {});
        }
        const second = ask(seat);
        answer[0]!('The only answer');
        expect(await second).toBe('The only answer');
        expect(server.requests).toHaveLength(1);
      },
    );

    test('of two workers that make one call, both hand over the answer recorded first', async () => {
      const answer = hold();
      const frozen = ask((await start()).seat(run));
      await server.until((requests) => requests.length === 1);
      const successor = ask((await start({ store: await stores.open() })).seat(run));
      await server.until((requests) => requests.length === 2);
      answer[1]!('Recorded first');
      await successor;
      answer[0]!('Too late');
      expect([await frozen, await successor]).toEqual(['Recorded first', 'Recorded first']);
    });

    test('an answer is not handed over until it can be stored', async () => {
      const unstored = sampleHeader();
      let isHandedOver = false;
      const answer = ask((await start()).seat(unstored)).finally(() => (isHandedOver = true));
      await server.until(([request]) => request?.state === 'answered');
      await ask((await start()).seat(run));
      expect(isHandedOver).toBe(false);
      await storeNewRun(stores.store, unstored);
      await answer;
      expect(await callsOf(unstored)).toMatchObject([{ status: 'answered', attemptCount: 1 }]);
    });

    test('a retry reuses the calls and steps of the seats that did not fail', async () => {
      const gateway = await start();
      const before = [await ask(gateway.seat(run, 'a')), await ask(gateway.seat(run, 'b'))];
      await step(gateway.seat(run, 'a'), 'finish', { value: 7 });
      const source = { runId: run.runId, exceptSeats: ['b'], isSamePlan: true };
      const retry = await storedRun(stores.store, { reuse: [source] });

      expect(await ask(gateway.seat(retry, 'a'))).toBe(before[0]);
      expect(await ask(gateway.seat(retry, 'b'))).not.toBe(before[1]);
      expect(await step(gateway.seat(retry, 'a'), 'start', {})).toEqual({
        recorded: true,
        value: 7,
      });
      const [{ costUsd: savedUsd }] = (await callsOf(run)) as any;
      expect(await callsOf(retry)).toMatchObject([
        { seat: 'a', reused: true, reusedFrom: run.runId, costUsd: 0, savedUsd },
        { seat: 'b', reused: false },
      ]);

      const edited = await storedRun(stores.store, { reuse: [{ ...source, isSamePlan: false }] });
      expect(await ask(gateway.seat(edited, 'a'))).toBe(before[0]);
      expect(await step(gateway.seat(edited, 'a'), 'start', {})).toEqual({ recorded: false });
    });

    test('an answer is not reused once its model name stands for another model', async () => {
      const askDefault = async (header: RunHeader, CONVENE_MODEL: string) =>
        ask((await start({ env: { CONVENE_MODEL } })).seat(header), 'Hello', 'default');
      const reuse = [{ runId: run.runId, exceptSeats: [], isSamePlan: true }];
      const before = await askDefault(run, 'small');
      expect(await askDefault(await storedRun(stores.store, { reuse }), 'small')).toBe(before);
      expect(await askDefault(await storedRun(stores.store, { reuse }), 'large')).not.toBe(before);
    });

    test('a step keeps its first result, and a stop waits for a step in progress', async () => {
      const gateway = await start();
      const seat = gateway.seat(run);
      expect(await step(seat, 'start', {})).toEqual({ recorded: false });
      let isDrained = false;
      const drained = seat.calls.drain(new AbortController().signal).then(() => (isDrained = true));
      expect(await step(seat, 'start', { name: 'inner' })).toEqual({ recorded: false });
      await step(seat, 'finish', { name: 'inner' });
      gateway.endRun(run.runId);
      expect(isDrained).toBe(false);
      expect(await step(seat, 'finish', { value: { id: 'a\0b' } })).toEqual({
        value: { id: 'a\0b' },
      });
      await drained;

      const restarted = (await start()).seat(run);
      expect(await step(restarted, 'finish', { value: 2 })).toEqual({ value: { id: 'a\0b' } });
      await restarted.calls.drain(new AbortController().signal);
      expect(await step(restarted, 'start', { input: 1 })).toBe(503);
    });
  });

  describe('patient', () => {
    test.each<Reply>([
      { status: 408, message: 'Slow' },
      { status: 429, message: 'Slow down', headers: { 'retry-after-ms': '300' } },
      { status: 503, message: 'Overloaded' },
      { errorIn200: 'Upstream failed' },
      { breakConnection: 'mid-body' },
    ] as Reply[])('%j is retried, and reported as a wait', async (failure) => {
      server.respond((_, index) => (index === 0 ? failure : 'Fine'));
      const gateway = await start();
      expect(await ask(gateway.seat(run))).toBe('Fine');
      const [call] = await callsOf(run);
      expect(call!.attempts.map(({ error }) => typeof error)).toEqual(['string', 'undefined']);
      await until(() => gateway.notes.length === 2);
      expect(gateway.notes.map(({ event }) => event)).toMatchObject([
        { type: 'llm.call.waiting', data: { reason: call!.attempts[0]!.error } },
        { type: 'llm.call.completed', data: { attempts: 2 } },
      ]);
    });

    test("a 400 fails in the provider's words, and is not sent again by a restart", async () => {
      server.respond(() => ({ status: 400, message: 'The context is too long.' }));
      const gateway = await start();
      for (const seat of [gateway.seat(run), gateway.seat(run)]) {
        await expect(ask(seat)).rejects.toMatchObject({
          status: 400,
          code: 'MODEL_FAILED',
          message: expect.stringContaining('The context is too long.'),
        });
      }
      expect(server.requests).toHaveLength(1);

      server.respond(() => 'Fine');
      expect(await ask((await start()).seat(run))).toBe('Fine');
      expect(await callsOf(run)).toMatchObject([{ status: 'answered' }]);
    });

    test('a 200 that is billed and is no reply is not bought again and again', async () => {
      const raw = JSON.stringify({ choices: [], usage: { prompt_tokens: 9, total_tokens: 9 } });
      server.respond(() => ({ raw, contentType: 'application/json' }));
      await expect(ask((await start()).seat(run))).rejects.toMatchObject({ code: 'MODEL_FAILED' });
      expect(server.requests).toHaveLength(3);
    });

    test('the end of a run aborts its calls, even if no agent is there any more', async () => {
      const gateway = await start();
      hold();
      const seat = gateway.seat(run);
      const failure = ask(seat).catch((error) => error);
      await server.until((requests) => requests.length === 1);
      seat.close();
      await endInStore(run);
      await server.until(([request]) => request!.state === 'aborted');
      expect(await failure).toMatchObject({ code: 'CALL_CANCELLED' });
      expect(server.requests).toHaveLength(1);
    });

    test('calls over the limit are queued, single runs before backtests', async () => {
      const files = { 'models.yaml': 'providers: { openai: { maxConcurrent: 1 } }' };
      const gateway = await start({ files });
      const row = await storedRun(stores.store, { origin: { batchId: 'b' } });
      const answer = hold();
      const calls = [ask(gateway.seat(row, 'a'), 'first row')];
      await server.until((requests) => requests.length === 1);
      calls.push(ask(gateway.seat(row, 'b'), 'second row'), ask(gateway.seat(run), 'single'));
      await until(
        () => gateway.notes.filter(({ event }) => /Queued/.test(`${event.data.reason}`)).length > 1,
      );
      server.respond(() => 'Fine');
      answer[0]!('Fine');
      await Promise.all(calls);
      expect(server.requests.map(({ text }) => text)).toEqual([
        'first row',
        'single',
        'second row',
      ]);
    });

    test('an unfinished reply is asked for again once, and never handed over unasked', async () => {
      server.respond((_, index) => ({ text: `APPROVE ${index}`, finish: 'length' }));
      const gateway = await start();
      for (const seat of [gateway.seat(run), gateway.seat(run)])
        await expect(ask(seat)).rejects.toMatchObject({ code: 'REPLY_UNFINISHED' });
      const headers = { 'x-convene-allow-unfinished': 'true' };
      expect(await ask(gateway.seat(run), 'Hello', undefined, { headers })).toBe('APPROVE 0');
      expect(server.requests).toHaveLength(2);
    });
  });

  describe('priced and capped', () => {
    const PRICED = 'providers: { default: { prices: { dear: { input: 1, output: 3 } } } }\n';
    beforeEach(() => server.respond(() => ({ text: 'Fine', usage: { input: 1e6, output: 1e6 } })));

    test('a call has its own price, or none', async () => {
      const seat = (await start({ files: { 'models.yaml': PRICED } })).seat(run);
      for (const model of ['default/dear', 'openai/gpt-4o-mini', 'default'])
        await ask(seat, 'Hello', model);
      const costs = Object.fromEntries((await callsOf(run)).map((c) => [c.model, c.costUsd]));
      expect(costs).toEqual({ dear: 4, 'gpt-4o-mini': expect.closeTo(0.75), 'llama3.2': null });
    });

    test("a run's budget refuses its further calls, but still serves those recorded", async () => {
      const gateway = await start({
        files: { 'models.yaml': `${PRICED}budget: { usdPerRun: 3 }` },
      });
      await ask(gateway.seat(run), 'One', 'default/dear');
      await expect(ask(gateway.seat(run, 'b'), 'Two', 'default/dear')).rejects.toMatchObject({
        status: 402,
        code: 'BUDGET_EXCEEDED',
      });
      expect(await ask(gateway.seat(run), 'One', 'default/dear')).toBe('Fine');
      expect(await ask(gateway.seat(await storedRun(stores.store)))).toBe('Fine');
      expect(server.requests).toHaveLength(2);
    });

    test("the day's budget holds across workers, and outlasts a deleted run", async () => {
      const files = { 'models.yaml': `${PRICED}budget: { usdPerDay: 4 }` };
      const seat = (await start({ files })).seat(run);
      await ask(seat, 'One', 'default/dear');
      await step(seat, 'finish', { value: 1 });
      await endInStore(run);
      await deleteRuns(stores.store, [run.runId]);
      expect(await callsOf(run)).toEqual([]);
      expect(await stores.store.db.selectFrom('steps').selectAll().execute()).toEqual([]);

      const other = await start({ files, store: await stores.open() });
      await expect(ask(other.seat(await storedRun(stores.store)))).rejects.toThrow(
        'runs have spent $4 on models, and budget.usdPerDay is $4',
      );
    });
  });

  describe('access', () => {
    test('a token works for one start of one seat of a live run', async () => {
      const gateway = await start();
      const [closed, ended] = [gateway.seat(run), gateway.seat(run)];
      closed.close();
      await expect(ask(closed)).rejects.toMatchObject({ status: 401 });
      await ask(ended);
      gateway.endRun(run.runId);
      await expect(ask(ended, 'More')).rejects.toMatchObject({ status: 401 });
      expect(new URL(gateway.url).hostname).toBe('127.0.0.1');
      expect(JSON.stringify(server.requests)).not.toContain(ended.access.token);
    });

    test.each([
      [undefined, 'default', true],
      [undefined, 'default/other', true],
      [undefined, 'gpt-4o', false],
      [false, 'default', false],
      [['openai/gpt-4o'], 'gpt-4o', true],
      [['gpt-4o'], 'openai/gpt-4o', true],
      [['openai/gpt-4o'], 'openai/gpt-4o-mini', false],
      [['anthropic/*'], 'anthropic/claude-haiku-4-5', true],
    ])(
      'host.models %j and the model %s: allowed is %s',
      async (allowedModels, model, isAllowed) => {
        const seat = (await start()).seat(run, 'a', { allowedModels });
        const code = await ask(seat, 'Hello', model).then(
          () => 'ok',
          (error) => error.code,
        );
        expect([code, server.requests.length]).toEqual(isAllowed ? ['ok', 1] : ['FORBIDDEN', 0]);
      },
    );

    test("at the default base URL a name with a vendor's prefix stays with that endpoint", async () => {
      const seat = (await start()).seat(run, 'a', { allowedModels: undefined });
      const messages = [{ role: 'user' as const, content: 'Hello' }];
      await openai(seat, 'default').chat.completions.create({ model: 'openai/gpt-4o', messages });
      expect(await callsOf(run)).toMatchObject([{ provider: 'default', model: 'openai/gpt-4o' }]);
    });

    test("without Anthropic's key, its client's bare model name goes to the default", async () => {
      const { access } = (await start({ env: { ANTHROPIC_API_KEY: '' } })).seat(run);
      const client = new Anthropic({ baseURL: `${access.url}/anthropic`, apiKey: access.token });
      server.respond(() => 'Translated');
      const messages = [{ role: 'user' as const, content: 'Hello' }];
      const stream = client.messages.stream({ model: 'mine', max_tokens: 50, messages });
      expect(await stream.finalText()).toBe('Translated');
      expect(server.requests).toMatchObject([{ api: 'chat', model: 'mine' }]);
      await expect(
        client.messages.create({ model: 'anthropic/claude', max_tokens: 50, messages }),
      ).rejects.toThrow('ANTHROPIC_API_KEY');
    });

    test("a resident agent's own token works while it has a seat, and counts for the day", async () => {
      const gateway = await start();
      const seat = gateway.seat(run);
      const resident = { ...seat, access: { url: gateway.url, token: gateway.residentToken('a') } };
      await ask(resident, 'Hello', 'default/gpt-4o');
      expect(await spentToday(stores.store)).toBeGreaterThan(0);
      await expect(ask(resident)).rejects.toMatchObject({ status: 403 });
      seat.close();
      await expect(ask(resident, 'Hello', 'default')).rejects.toMatchObject({ status: 401 });
    });
  });

  test('with a payload key, no prompt, reply or result is stored in the clear', async () => {
    const key = randomBytes(32).toString('base64');
    const withKeys = (keys?: string) => ({
      ...stores.store,
      codec: createRecordCodec(parsePayloadKeys(keys)),
    });
    server.respond(() => 'private reply');
    const seat = (await start({ store: withKeys(key) })).seat(run);
    await ask(seat, 'private prompt');
    await step(seat, 'finish', { value: 'private result' });
    const { db } = stores.store;
    const rows = [
      ...(await db.selectFrom('model_calls').selectAll().execute()),
      ...(await db.selectFrom('steps').selectAll().execute()),
    ];
    expect(rows).toHaveLength(2);
    expect(JSON.stringify(rows)).not.toContain('private');

    const rotated = withKeys(`${randomBytes(32).toString('base64')},${key}`);
    expect(await ask((await start({ store: rotated })).seat(run), 'private prompt')).toBe(
      'private reply',
    );
    await expect(ask((await start()).seat(run), 'private prompt')).rejects.toThrow('lacks the key');
    expect(server.requests).toHaveLength(1);
  });

  test('a call whose event was lost is counted once, before the run ends', async () => {
    const reporting = await start();
    await ask(reporting.seat(run, 'a'));
    await reporting.close();
    const silent = await start({ sendNote: () => Promise.reject(new Error('The worker died.')) });
    await ask(silent.seat(run, 'b'));

    const ending = await withUnreportedCalls(stores.store, run.runId, [ENDED]);
    expect(ending).toMatchObject([{ event: { subject: { id: 'b' } } }, ENDED]);
    const journal = new Journal(run);
    for (const each of [...reporting.notes, ending[0]!, ...ending]) journal.observe(each);
    expect(journal.events.filter(({ type }) => type === 'llm.call.completed')).toHaveLength(2);
  });
});

import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { openChannel } from '../../lib/hosting/agent-channel';
import { queueRules } from '../../lib/panel/rule-queue';
import { MAX_PLAN_BYTES } from '../../lib/run/plan';
import { checkRunSize, lastKeysThatFit, MAX_RUN_BYTES } from '../../lib/run/size';
import { celEvaluator } from '../../lib/scenario/panels/cel';
import { expressionsIn, fillText } from '../../lib/scenario/panels/rules';
import { bootstrapFor } from '../../lib/session/bootstrap';
import { projectWith } from '../support/packs';

const bytesOf = (value: unknown) => Buffer.byteLength(JSON.stringify(value));

describe('the size of a run', () => {
  const { descriptor } = projectWith({}).compile();
  function planOf(bytes: number) {
    const withText = (text: string) => ({ descriptor: { ...descriptor, runtime: { kind: text } } });
    return withText('é'.padEnd(bytes - bytesOf(withText('')) - 1));
  }

  test('is limited in bytes, alone and with its request', () => {
    const plan = planOf(MAX_PLAN_BYTES);
    const room = MAX_RUN_BYTES - MAX_PLAN_BYTES - bytesOf({ scenarioRef: '' });
    const check = (length: number) => () =>
      checkRunSize({ plan, request: { scenarioRef: 'x'.repeat(length) } });
    expect(check(room)).not.toThrow();
    expect(check(room + 1)).toThrow('1966081 bytes with its request, and the limit is 1966080');
    expect(() => checkRunSize({ plan: planOf(MAX_PLAN_BYTES + 1) })).toThrow('1572865 bytes');
  });

  test('decides how many of the latest keys go to the next execution', () => {
    const keys = ['a', 'b', 'c'].map((each) => each.repeat(50_000));
    expect(lastKeysThatFit(keys, {})).toEqual(keys);
    expect(lastKeysThatFit(keys, 'x'.repeat(MAX_RUN_BYTES))).toEqual(keys.slice(1));
    expect(lastKeysThatFit(keys, 'x'.repeat(2 * 1024 * 1024))).toBeUndefined();
  });
});

describe('a large panel', () => {
  test('looks up each manifest a fixed number of times, not once for each peer', async () => {
    const participants = Array.from({ length: 200 }, (_, i) => ({
      id: `p${i}`,
      role: 'risk',
      agentRef: 'risk-agent',
    }));
    const { compile, catalog } = projectWith({ launch: { participants } });
    const header: any = { plan: compile() };
    const get = jest.fn((agentRef: string) => catalog.agents.get(agentRef));
    const deps: any = {
      config: {},
      runtime: { tokens: { forAgent: async () => 'token' } },
      policies: { find: async () => undefined },
      agents: { get },
    };
    for (const seat of header.plan.scenario.seats)
      expect((await bootstrapFor(deps, header, seat)).metadata.panel).toHaveLength(200);
    expect(get.mock.calls.length).toBeLessThan(1000);
  });

  test("has its bootstraps written, in order, only as fast as the agent's process reads", async () => {
    const ids: string[] = [];
    const socket = new Duplex({
      read() {},
      write(chunk, _encoding, done) {
        ids.push(JSON.parse(`${chunk}`).id);
        void setImmediate().then(() => done());
      },
    });
    const send = openChannel(socket, { onMessage() {}, onUnreadable() {}, onViolation() {} });
    const bootstrap: any = { text: 'x'.repeat(100_000) };
    for (const id of 'abcde') send({ type: 'start', id, bootstrap });
    expect(socket.writableLength).toBeLessThan(200_000);
    while (ids.length < 5) await setImmediate();
    expect(ids.join('')).toBe('abcde');
  });
});

describe('CEL', () => {
  const inputs = { list: Array.from({ length: 100 }, (_, i) => i), text: 'x'.repeat(999_998) };
  const evaluate = (source: string) => celEvaluator({ inputs })(source);
  const nest = (body: string, depth: number): string =>
    depth === 0 ? body : `inputs.list.all(v${depth}, ${nest(body, depth - 1)})`;

  test.each([
    ['nested comprehensions', nest('true', 8)],
    ['comprehensions whose errors are ignored', `${nest('true', 8)} || true`],
  ])('stops %s, and works afterwards', (_, source) => {
    expect(() => evaluate(source)).toThrow('longer than the limit of 1000 ms');
    expect(evaluate(nest('v1 + v2 >= 0', 2))).toBe(true);
  });

  test.each([
    ['doubles a list', `[[1]]${'.map(a, a + a)'.repeat(40)}.size()`],
    ['doubles a text', `['x']${'.map(a, a + a)'.repeat(40)}.size() > 0 || true`],
    ['repeats a text in its result', 'inputs.list.map(i, inputs.text)'],
  ])('stops an expression that %s', (_, source) => {
    expect(() => evaluate(source)).toThrow(/than the limit of/);
  });

  test('may build 20 million characters over all the expressions of one evaluator', () => {
    const each = celEvaluator({ inputs });
    for (let count = 0; count < 20; count += 1) each('inputs.text');
    expect(each(`'${'x'.repeat(19)}'`)).toHaveLength(19);
    expect(() => each('1')).toThrow('more than the limit of 20000000 characters');
  });

  test('is found in a text of unclosed braces without a search from each', () => {
    const text = `{{ 1 }}${'{'.repeat(2_000_000)}`;
    expect(expressionsIn(text)).toEqual([{ source: ' 1 ', path: [] }]);
    expect(fillText(text, evaluate) === `1${text.slice(7)}`).toBe(true);
  });

  test("lets other work and other runs in between one run's slow seats", async () => {
    const order: string[] = [];
    const slow = (name: string) => () => {
      void setImmediate().then(() => order.push('other work'));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
      order.push(name);
    };
    const [a, b] = [{}, {}];
    await Promise.all([
      queueRules(a, slow('a')),
      queueRules(a, slow('a')),
      queueRules(b, slow('b')),
    ]);
    await setImmediate();
    expect(order.join()).toBe('a,other work,b,other work,a,other work');
  });
});

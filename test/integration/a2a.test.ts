// The A2A protocol against agents on the official Python SDK.
import { startA2aAgent, type TestA2aAgent } from '../support/a2a-agent';
import { a2aTurn } from '../support/a2a-request';
import { newPng } from '../support/photo-panel';
import { until } from '../support/processes';

const ANSWER = { outcome: 'pay', confidence: 0.9, reason: 'It is in order.' };
let agent: TestA2aAgent;

beforeAll(async () => {
  agent = await startA2aAgent();
});
afterAll(() => agent.stop());

const turnOf = (name: string, action: string, more = {}) =>
  a2aTurn(`${agent.url}/${name}`, { do: action }, more);

function photo() {
  const content = newPng();
  const file = { sha256: 'a', mediaType: 'image/png', size: content.length, name: 'dent.png' };
  return { files: { photo: { ...file, content } }, raw: content.toString('base64') };
}

describe.each(['rpc', 'rest', 'old-rpc', 'old-rest'])('the agent %s', (name) => {
  test.each(['data message', 'text message', 'artifact', 'chunks', 'status message'])(
    'answers with %s',
    async (action) => {
      expect(await turnOf(name, action).ask()).toEqual(ANSWER);
    },
  );

  test('gets the case as text and as data, the mode, and the headers', async () => {
    const turn = turnOf(name, 'artifact', { headers: { authorization: 'Bearer k' } });
    await turn.ask();
    const { message, headers } = await agent.call(turn.runId);
    expect(message.messageId).toBe(turn.idempotencyKey);
    expect(message.metadata).toEqual({ conveneMode: 'sandbox' });
    expect(message.parts).toMatchObject([
      {
        text: expect.stringMatching(/Question: Pay\?.*"pay": The claim is sound.*"do":"artifact"/s),
      },
      { data: turn.seatCase },
    ]);
    expect(headers.authorization).toBe('Bearer k');
  });

  test('is followed by a later attempt, which sends nothing', async () => {
    const turn = turnOf(name, 'wait');
    const stop = new AbortController();
    const first = turn.ask(stop.signal);
    await until(() => turn.steps.size > 0);
    stop.abort();
    await expect(first).rejects.toThrow();

    const second = turn.ask();
    await agent.release(await agent.call(turn.runId));
    expect(await second).toEqual(ANSWER);
    expect(await agent.calls(turn.runId)).toMatchObject([{ is_cancelled: false }]);
  });

  test('has its task cancelled when the seat gives up', async () => {
    const turn = turnOf(name, 'wait');
    const asking = turn.ask().catch((error) => error.message);
    await until(() => turn.steps.size > 0);
    await turn.abandon();
    expect(await agent.calls(turn.runId)).toMatchObject([{ is_cancelled: true }]);
    expect(await asking).toBe('Its task was cancelled.');
  });
});

// On 0.3's HTTP+JSON the Python SDK expects a file in base64 twice, and the JavaScript SDK sends it once.
test.each(['rpc', 'rest', 'old-rpc'])('%s gets a file, and may answer with one', async (name) => {
  const { files, raw } = photo();
  const turn = turnOf(name, 'json file', { files });
  expect(await turn.ask()).toEqual(ANSWER);
  const { message } = await agent.call(turn.runId);
  const file = { raw, mediaType: 'image/png', filename: 'dent.png', metadata: { input: 'photo' } };
  expect(message.parts[2]).toEqual(file);
});

test('an agent that takes only text gets only text, and may refuse a file', async () => {
  const turn = turnOf('text', 'text message');
  expect(await turn.ask()).toEqual(ANSWER);
  expect((await agent.call(turn.runId)).message.parts).toEqual([{ text: expect.any(String) }]);

  await expect(turnOf('text', 'artifact', { files: photo().files }).ask()).rejects.toMatchObject({
    message: expect.stringContaining('Media type image/png is not supported'),
    isTransient: false,
  });
});

test.each([
  ['FAILED', 'Its task failed', false],
  ['REJECTED', 'It rejected the task', false],
  ['INPUT_REQUIRED', 'Its task needs more input, which a panel cannot give', true],
  ['AUTH_REQUIRED', 'Its task needs authentication, which a panel cannot give', true],
])('a task in the state %s is no answer', async (state, reason, isLeftOpen) => {
  const turn = turnOf('rpc', `TASK_STATE_${state}`);
  const message = `${reason}: Ask the desk.`;
  await expect(turn.ask()).rejects.toMatchObject({ message, isTransient: false });
  await turn.abandon();
  expect(await agent.calls(turn.runId)).toMatchObject([{ is_cancelled: isLeftOpen }]);
});

test.each([
  ['nothing', 'ANSWER_UNREADABLE', 'it is empty'],
  ['two answers', 'ANSWER_UNREADABLE', 'several different answers'],
  ['flood', 'ANSWER_TOO_LARGE', 'larger than the limit'],
])('%s is no answer', async (action, code, words) => {
  const message = expect.stringContaining(words);
  await expect(turnOf('rpc', action).ask()).rejects.toMatchObject({ code, message });
});

test('an answer in the inputs does not count when the agent only repeats the message', async () => {
  const turn = a2aTurn(`${agent.url}/rpc`, { do: 'echo', claim: ANSWER });
  await expect(turn.ask()).rejects.toMatchObject({ code: 'ANSWER_UNREADABLE' });
});

test.each(['rpc', 'rest'])('an internal error of %s is transient', async (name) => {
  await expect(turnOf(name, 'crash').ask()).rejects.toMatchObject({ isTransient: true });
});

test('a task is cancelled even if the seat gave up before it learned the id', async () => {
  const turn = turnOf('rpc', 'wait before the task');
  const stop = new AbortController();
  const asking = turn.ask(stop.signal).catch(() => undefined);
  const call = await agent.call(turn.runId);
  const cancelling = turn.abandon();
  stop.abort();
  await agent.release(call);
  await Promise.all([asking, cancelling]);
  expect(await agent.calls(turn.runId)).toMatchObject([{ is_cancelled: true }]);
});

describe.each(['rpc', 'rest', 'old-rpc'])('when %s loses a task', (name) => {
  async function loseFirstTask() {
    const turn = turnOf(name, 'wait');
    const asking = turn.ask().catch((error) => error.message);
    // The agent must have answered the message before it loses the task.
    await until(() => turn.steps.size === 1);
    await agent.lose(await agent.call(turn.runId));
    await until(() => turn.steps.size === 2);
    return { turn, asking, second: await agent.call(turn.runId, (_, index) => index === 1) };
  }

  test('the same message is sent again', async () => {
    const { turn, asking, second } = await loseFirstTask();
    expect(second.message.messageId).toBe(turn.idempotencyKey);
    await agent.release(second);
    expect(await asking).toEqual(ANSWER);
  });

  test('it is not sent a third time', async () => {
    const { turn, asking, second } = await loseFirstTask();
    await agent.lose(second);
    expect(await asking).toMatch(/^It lost its task/);
    expect(await agent.calls(turn.runId)).toHaveLength(2);
  });
});

import { followSharedSession } from '../../agents/sdk/node/shared-sessions';
import { followSession, type FollowOptions } from '../../lib/macp/follow-session';

jest.mock('../../lib/macp/follow-session');

const client: any = {};
const entry = (sequence: number): any => ({ sequence, envelope: { payload: Buffer.of(sequence) } });

test('seats share one stream, which each reads from the start, until the last has left', async () => {
  let stream!: FollowOptions;
  jest
    .mocked(followSession)
    .mockReset()
    .mockImplementation(async function* (_, __, options) {
      stream = options;
      yield* [entry(1), entry(2)];
      await new Promise((resolve) => options.signal!.addEventListener('abort', resolve));
    });
  function join(token: string) {
    const stop = new AbortController();
    return { stop, entries: followSharedSession(client, 's', { token, signal: stop.signal }) };
  }
  const [first, second] = [join('old'), join('new')];
  (await first.entries.next()).value!.envelope.payload.fill(0);
  await first.entries.next();
  expect((await second.entries.next()).value).toEqual(entry(1));
  expect(await (stream.token as () => Promise<string>)()).toBe('new');

  const waiting = first.entries.next();
  first.stop.abort();
  expect((await waiting).done).toBe(true);
  expect((await second.entries.next()).value).toEqual(entry(2));
  expect(stream.signal!.aborted).toBe(false);
  second.stop.abort();
  expect(stream.signal!.aborted).toBe(true);
  expect(followSession).toHaveBeenCalledTimes(1);
});

test('a refusal reaches every seat, after the messages before it', async () => {
  jest.mocked(followSession).mockImplementation(async function* () {
    yield entry(1);
    throw new Error('refused');
  });
  const seats = ['a', 'b'].map((token) => followSharedSession(client, 't', { token }));
  const firsts = await Promise.all(seats.map((seat) => seat.next()));
  expect(firsts.map(({ value }) => value)).toEqual([entry(1), entry(1)]);
  for (const seat of seats) await expect(seat.next()).rejects.toThrow('refused');
});

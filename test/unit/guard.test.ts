import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { verifyGuardChains, type AuditedEvent } from '../../lib/audit/verify-chains';
import { hashOf, summaryOf, type AuditEntry } from '../../lib/guard/audit-entry';
import { Guard, GuardDenial } from '../../lib/guard/guard';
import { messageEvents } from '../../lib/run/message-events';

// test/python/test_guard.py tests the Python guard with the same vectors.
const vectors = JSON.parse(readFileSync(`${__dirname}/../fixtures/guard/vectors.json`, 'utf8'));
const named = (list: any[]): [string, any][] => list.map((each) => [each.name, each]);
const ALLOW = 'permit(principal, action, resource == Tool::"look_up");';

function guardOf(policy: string | null, entries: AuditEntry[] = []) {
  const report = (entry: AuditEntry) => entries.push(entry);
  const guard = new Guard({ ...vectors.seat, policy: policy ?? undefined, report, log() {} });
  const call = (tool = 'look_up', args = {}, result: unknown = 'ok') =>
    guard
      .call(tool, args, async () => result)
      .then(
        (seen) => ({ seen }),
        (error: GuardDenial) => ({ denied: error.reasons }),
      );
  return { guard, entries, call };
}

describe('the shared vectors', () => {
  test.each(named(vectors.calls))('%s', async (_, { policy, args, result, times = 1, ...want }) => {
    const { call, entries } = guardOf(policy);
    for (let i = 1; i < times; i++) await call('look_up', args, result);
    expect(await call('look_up', args, result)).toEqual({ seen: want.seen, denied: want.denied });
    expect(entries.at(-1)?.type).toBe(want.denied ? 'policy.denied' : 'tool.completed');
  });

  test.each(named(vectors.messages))('%s', (_, { policy, admitted }) => {
    const { guard, entries } = guardOf(policy);
    expect(guard.admits({ type: 'Vote', sender: 'bob', senderRole: 'boss' })).toBe(admitted);
    expect(entries).toHaveLength(admitted ? 0 : 1);
  });

  test.each<any>(vectors.hashes)('hashes $canonical', async ({ value, canonical }) => {
    const { call, entries } = guardOf(ALLOW);
    await call('look_up', {}, value);
    const hash = createHash('sha256').update(canonical).digest('hex');
    expect(entries[1].result_hash).toBe(`sha256:${hash}`);
  });
});

test('a rate limit frees up as its window moves on', async () => {
  const now = jest.spyOn(performance, 'now').mockReturnValue(0);
  const { call } = guardOf(`@rate_limit("1/minute") ${ALLOW}`);
  await call();
  now.mockReturnValue(59_000);
  expect(await call()).toHaveProperty('denied');
  now.mockReturnValue(60_000);
  expect(await call()).toEqual({ seen: 'ok' });
  now.mockRestore();
});

test('a call of an earlier start counts from its own time, and for its own tool', async () => {
  const policy = '@rate_limit("1/minute") permit(principal, action, resource);';
  const [first, second] = [guardOf(policy), guardOf(policy)];
  await first.call('old');
  await first.call('recent');
  const at = new Date(Date.now() - 61_000).toISOString();
  second.guard.countEarlierCall({ ...first.entries[0], at });
  second.guard.countEarlierCall(first.entries[2]);
  expect(await second.call('old')).toEqual({ seen: 'ok' });
  expect(await second.call('recent')).toHaveProperty('denied');
});

test('a result that arrives after a revocation is withheld', async () => {
  const { guard } = guardOf(ALLOW);
  await expect(guard.call('look_up', {}, async () => guard.revoke())).rejects.toThrow(GuardDenial);
});

test('neither arguments nor results nor errors enter the chain', async () => {
  const { guard, call, entries } = guardOf(ALLOW);
  await call('look_up', { id: 'secret' }, 'secret');
  const failing = guard.call('look_up', {}, () => Promise.reject(new Error('secret')));
  await expect(failing).rejects.toThrow('secret');
  expect(entries.map(({ outcome }) => outcome)).toEqual([undefined, 'ok', undefined, 'error']);
  expect(JSON.stringify(entries)).not.toContain('secret');
});

describe('verifying a run', () => {
  /** Two starts of one agent, each with an allowed call and then a denied one. */
  async function twoChains() {
    const entries: AuditEntry[] = [];
    for (const { call } of [guardOf(ALLOW, entries), guardOf(ALLOW, entries)]) {
      await call();
      await call('pay');
    }
    return entries;
  }
  const numbered = (events: Omit<AuditedEvent, 'seq'>[]): any[] =>
    JSON.parse(JSON.stringify(events.map((event, i) => ({ ...event, seq: i + 1 }))));

  function eventsOf(entries: AuditEntry[]) {
    const events = entries.flatMap((entry, i) => {
      const signalData = { ...summaryOf(entry), entry };
      const payload = { signalType: entry.type, data: btoa(JSON.stringify(signalData)) };
      const signal = { messageId: `m${i}`, messageType: 'Signal', modeName: '', sender: 'ann' };
      const context = { at: '', sessionId: 's', others: [] };
      return messageEvents({ ...signal, payload, signalData }, context);
    });
    return numbered([...events, { type: 'run.completed', data: {} }]);
  }
  const problemsIn = (events: any[]) => verifyGuardChains(events).problems.join('\n');
  function rehashed({ self_hash, ...body }: AuditEntry) {
    expect(hashOf(body)).not.toBe(self_hash);
    return { ...body, self_hash: hashOf(body) } as AuditEntry;
  }

  test('a restart is a second chain, in whatever order the Signals came', async () => {
    expect(verifyGuardChains(eventsOf((await twoChains()).reverse()))).toMatchObject({
      isIntact: true,
      chains: [{ entries: 3 }, { entries: 3 }],
      warnings: [],
    });
  });

  test('a change to any field of any entry, or to what is shown beside it, is found', async () => {
    const events = eventsOf(await twoChains());
    for (const [i, { data }] of events.entries()) {
      for (const key of Object.keys(data.entry ?? {})) {
        const copy = structuredClone(events);
        copy[i].data.entry[key] = 'other';
        expect(problemsIn(copy)).toContain(`Event ${i + 1} was altered`);
      }
    }
    events[5].data.decision = 'allow';
    expect(problemsIn(events)).toBe('Event 6 was altered: its decision differs from its entry.');
  });

  test('an entry that was changed and hashed again breaks the next link', async () => {
    const entries = await twoChains();
    entries[0] = rehashed({ ...entries[0], tool: 'other' });
    expect(problemsIn(eventsOf(entries))).toMatch(/Entry 2 does not follow on/);
  });

  test.each([0, 1])('a chain without its entry at index %i is broken', async (index) => {
    const entries = (await twoChains()).filter((_, i) => i !== index);
    expect(problemsIn(eventsOf(entries))).toMatch(`Entry ${index + 1} is missing`);
  });

  test("a missing last entry shows in the run's numbering, or by its Signal", async () => {
    const events = eventsOf(await twoChains());
    expect(problemsIn(events.filter(({ seq }) => seq < 11 || seq > 12))).toMatch('Event 11 is');
    expect(problemsIn(numbered(events.filter(({ seq }) => seq !== 12)))).toMatch('no guard event');
  });

  test('only a participant that sent no Signal may have entries without one', async () => {
    const events = eventsOf(await twoChains());
    const withoutSignalsFrom = (seq: number) =>
      numbered(
        events.flatMap((event) => {
          if (event.seq < seq) return event;
          if (event.type === 'message.received') return [];
          return { ...event, data: { ...event.data, messageId: undefined } };
        }),
      );
    expect(problemsIn(withoutSignalsFrom(1))).toBe('');
    expect(problemsIn(withoutSignalsFrom(11))).toMatch(/^Event 11 .* that the Signal carried\.$/);
  });

  test("a gap in the Signals is warned of, unless the only guard is the worker's", async () => {
    const gap = { type: 'session.stream.gap', data: { missing: 'signals' } };
    const warningsOf = (events: any[]) => verifyGuardChains(numbered([gap, ...events])).warnings;
    const ofAgent = eventsOf(await twoChains());
    const ofWorker = ofAgent
      .filter(({ type }) => type !== 'message.received')
      .map((event) => ({ ...event, data: { ...event.data, messageId: undefined } }));
    const lost = [expect.stringMatching(/^Event 1 .* could be lost/)];
    expect(warningsOf(ofAgent)).toEqual(lost);
    expect(warningsOf(eventsOf([]))).toEqual(lost);
    expect(warningsOf(ofWorker)).toEqual([]);
    expect(warningsOf([{ type: 'seat.answered', data: {} }, ...eventsOf([])])).toEqual([]);
  });

  test('a call without an outcome, and a run without an end, are warned of', async () => {
    const { warnings } = verifyGuardChains(eventsOf((await twoChains()).slice(0, 1)).slice(0, -1));
    expect(warnings.join()).toMatch(/has no outcome.*No event ends the run/);
  });
});

import { setImmediate as nextTurn } from 'node:timers/promises';
import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { holdRounds } from '../../lib/panel/rounds';
import type { DecideSettings } from '../../lib/run/panel/definition';
import type { SeatResult } from '../../lib/run/panel/result';
import { tally } from '../../lib/run/panel/tally';

const SEEDED = { seed: 17, numRuns: 500 };

/** `-` is absent, `?` abstains, and any other letter is an outcome. */
function resultOf(seat: string, letter: string, fields?: object): SeatResult {
  const status = letter === '-' ? 'absent' : letter === '?' ? 'abstained' : 'answered';
  const outcome = status === 'answered' ? letter : null;
  return { seat, status, outcome, reason: '', fields: outcome ? { ...fields } : undefined };
}

function panelOf(weights: number[], decide: Partial<DecideSettings> = {}): any {
  const quorum = Math.floor(weights.length / 2) + 1;
  return {
    seats: weights.map((weight, index) => ({ name: `${index}`, weight })),
    decide: { by: 'majority', quorum, rounds: 1, ask: 'all', ...decide },
  };
}

const votesOf = (letters: string[], fields: object[] = []) =>
  new Map(
    letters.map((letter, index) => [`${index}`, resultOf(`${index}`, letter, fields[index])]),
  );

const verdictOf = (counted: any): string =>
  counted.failure ?? `${counted.basis} ${counted.outcome}`;

test.each<[string, Partial<DecideSettings>, string, number[]?]>([
  ['aab', {}, 'vote a'],
  ['aa-', {}, 'vote a'],
  ['ab-', {}, 'NO_AGREEMENT'],
  ['a??', { otherwise: 'z' }, 'otherwise z'],
  ['a--', { otherwise: 'z' }, 'PANEL_UNAVAILABLE'],
  ['aabb', { otherwise: 'z' }, 'otherwise z'],
  ['abb', {}, 'vote a', [3, 1, 1]],
  ['a--', {}, 'vote a', [3, 1, 1]],
  ['aab', {}, 'NO_AGREEMENT', [0.1, 0.2, 0.3]],
  ['aa?', { by: 'unanimous' }, 'NO_AGREEMENT'],
  ['aaa', { by: 'unanimous' }, 'vote a'],
  ['aaab', { by: 0.75 }, 'vote a'],
  ['aab-', { by: 0.75 }, 'NO_AGREEMENT'],
  ['aabb', { by: 0.5 }, 'NO_AGREEMENT'],
  ['aabc-', { by: 'plurality' }, 'vote a'],
  ['aa---', { by: 'plurality' }, 'PANEL_UNAVAILABLE'],
  ['???', { by: 'plurality' }, 'NO_AGREEMENT'],
] as any)('%s under %j is %s', (...[letters, decide, verdict, weights]) => {
  const panel = panelOf(weights ?? [...letters].map(() => 1), decide);
  expect(verdictOf(tally(panel, votesOf([...letters])))).toBe(verdict);
});

test('fields are the lower median, else the commonest value, else the earliest', () => {
  const fields = [
    { amount: 100, how: 'card', note: 'first', to: { a: 1, b: 2 } },
    { amount: 1e6, how: 'cheque' },
    { amount: 9, how: 'cash', note: 'second', to: { c: 3, d: 4 } },
    { amount: 80, how: 'cash', to: { d: 4, c: 3 }, only: false },
    { amount: 120, how: 'voucher' },
  ];
  expect(tally(panelOf([1, 1, 1, 1, 1]), votesOf([...'abaaa'], fields))).toEqual({
    basis: 'vote',
    outcome: 'a',
    fields: { amount: 80, how: 'cash', note: 'first', to: { c: 3, d: 4 }, only: false },
  });
});

const cases = fc.integer({ min: 1, max: 6 }).chain((count) => {
  const each = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: count, maxLength: count });
  return fc.record({
    weights: each(fc.constantFrom(1, 1, 1, 2, 3, 0.5)),
    /** Each round's answers. */
    answers: fc.array(each(fc.constantFrom(...'aaabbc?-')), { minLength: 1, maxLength: 3 }),
    amounts: each(fc.nat(5)),
    delays: each(fc.nat(9)),
    by: fc.constantFrom<DecideSettings['by']>('majority', 'plurality', 'unanimous', 0.3, 0.5, 0.75),
    otherwise: fc.constantFrom(undefined, 'a', 'z'),
    quorum: fc.integer({ min: 1, max: count }),
  });
});
type Generated = typeof cases extends fc.Arbitrary<infer Value> ? Value : never;

async function play(
  { weights, answers, amounts, delays, ...decide }: Generated,
  ask: DecideSettings['ask'],
) {
  const asked: string[] = [];
  const deliberation = await holdRounds(
    panelOf(weights, { ...decide, ask, rounds: answers.length }),
    async ({ name }, { round }) => {
      asked.push(`${round} ${name}`);
      for (let tick = 0; tick < 3 * delays[+name]!; tick++) await null;
      return resultOf(name, answers[round - 1]![+name]!, { amount: amounts[+name] });
    },
    () => undefined,
  );
  return { ...deliberation, asked };
}

test('the way of asking and the order of arrival never change the outcome', () =>
  fc.assert(
    fc.asyncProperty(cases, async (given) => {
      const inOrder = { ...given, delays: given.delays.map(() => 0) };
      const expected = await play(inOrder, 'all');
      for (const ask of ['all', 'first', 'as-needed'] as const) {
        const actual = await play(given, ask);
        expect([verdictOf(actual.tally), actual.rounds]).toEqual([
          verdictOf(expected.tally),
          expected.rounds,
        ]);
        if (ask !== 'first') expect(actual).toEqual(await play(inOrder, ask));
      }
    }),
    SEEDED,
  ));

test('an absence never creates a majority, a share or unanimity', () =>
  fc.assert(
    fc.property(cases, fc.nat(5), ({ weights, answers: [letters], by, quorum }, index) => {
      // Under plurality, and a share of half or less, an absence can break a tie.
      fc.pre(by === 'majority' || by === 'unanimous' || by === 0.75);
      const panel = panelOf(weights, { by, quorum });
      const without = verdictOf(tally(panel, votesOf(letters!.with(index % weights.length, '-'))));
      if (without.startsWith('vote'))
        expect(verdictOf(tally(panel, votesOf(letters!)))).toBe(without);
    }),
    SEEDED,
  ));

test('as-needed asks a seat only if its answer, or a later one, could change the outcome', () =>
  fc.assert(
    fc.asyncProperty(cases, async (generated) => {
      const given = { ...generated, answers: generated.answers.slice(0, 1) };
      // Ties under the other bars are not foreseen, so those may ask a seat too many.
      fc.pre(given.weights.length <= 4 && ['majority', 'unanimous', 0.75].includes(given.by));
      const { asked } = await play(given, 'as-needed');
      expect(asked).toEqual(asked.map((_, index) => `1 ${index}`));
      let endings = [given.answers[0]!.slice(0, asked.length - 1)];
      while (endings[0]!.length < given.weights.length)
        endings = endings.flatMap((start) => [...'abc?-'].map((letter) => [...start, letter]));
      const panel = panelOf(given.weights, given);
      const verdicts = endings.map((letters) => verdictOf(tally(panel, votesOf(letters))));
      expect(new Set(verdicts).size).toBeGreaterThan(1);
    }),
    { ...SEEDED, numRuns: 300 },
  ));

test('a further round is held only without an outcome, and shows the others without names', async () => {
  const seen: unknown[] = [];
  const { rounds, tally: counted } = await holdRounds(
    panelOf([1, 1, 1], { rounds: 3 }),
    async ({ name }, { round, peers }) => {
      if (name === '0') seen.push(peers);
      return { ...resultOf(name, ['ab-', 'bba'][round - 1]![+name]!), model: 'm' };
    },
    () => undefined,
  );
  expect([rounds, verdictOf(counted)]).toEqual([2, 'vote b']);
  expect(seen).toEqual([[], [{ outcome: 'b', reason: '', fields: {} }]]);
});

test('fifty seats may wait for their dismissal without a warning of a leak', async () => {
  // Node warns on the real process, and Jest gives a test a copy.
  const realProcess: NodeJS.Process = runInThisContext('process');
  const warnings: string[] = [];
  const onWarning = ({ name }: Error) => void warnings.push(name);
  realProcess.on('warning', onWarning);
  const { seats } = await holdRounds(
    panelOf(Array(50).fill(1)),
    async ({ name }, { dismissed }) => {
      dismissed.addEventListener('abort', () => undefined);
      return resultOf(name, 'a');
    },
    () => undefined,
  );
  await nextTurn();
  realProcess.off('warning', onWarning);
  expect(seats).toHaveLength(50);
  expect(warnings).not.toContain('MaxListenersExceededWarning');
});

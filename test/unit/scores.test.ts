import fc from 'fast-check';
import { parse, stringify } from 'yaml';
import { holdRounds } from '../../lib/panel/rounds';
import type { RowRecord } from '../../lib/records/row-record';
import { defaultQuorum, tally } from '../../lib/run/panel/tally';
import { advise } from '../../lib/scores/advise';
import { compareRuns } from '../../lib/scores/compare';
import { parseErrorCosts } from '../../lib/scores/error-costs';
import { scoreRows } from '../../lib/scores/score';
import { createSimulator } from '../../lib/scores/simulate';
import { mcNemar, wilsonInterval } from '../../lib/scores/statistics';
import { panelProject, panelYaml } from '../support/panel-files';

// SciPy 1.17.1: binomtest(k, n).proportion_ci(method='wilson')
test.each([
  [0, 1, 0.0, 0.7934506856227626],
  [1, 1, 0.20654931437723745, 1.0],
  [0, 10, 0.0, 0.27753279986288926],
  [32, 40, 0.6524269365360051, 0.8950001027456229],
  [40, 40, 0.9123783988027133, 1.0],
  [1, 400, 0.0004414477868016353, 0.014023285075823391],
  [19000, 20000, 0.9468921304110626, 0.9529350371384432],
])("the interval of %d in %d is SciPy's", (k, n, low, high) => {
  expect(wilsonInterval(k, n)).toEqual([expect.closeTo(low, 12), expect.closeTo(high, 12)]);
});

// statsmodels 0.15.0: mcnemar([[0, b], [c, 0]], exact=True).pvalue
test.each([
  [0, 0, 1],
  [1, 0, 1],
  [3, 3, 1],
  [1, 4, 0.375],
  [0, 6, 0.03125],
  [12, 25, 0.04703102743951604],
  [150, 100, 0.0018833009350761602],
  [9000, 9400, 0.0032655409890300887],
])("McNemar's test of %d against %d is statsmodels'", (b, c, p) => {
  expect(mcNemar(b, c)).toBeCloseTo(p, 10);
});

const NAMES = [...'abcde'];
const PRICES = [0.001, 0.002, 0.01, 0.003, 0.004];
const OUTCOMES: Record<string, string> = { p: 'pay', h: 'hold', r: 'refer' };
const STATUSES: Record<string, any> = { '-': 'abstained', x: 'absent', '.': 'not-asked' };

/** `p:pph` is a row that expects pay, on which the seats chose pay, pay and hold, by majority. */
function rowsOf(...patterns: (string | [string, number])[]): RowRecord[] {
  const all = patterns.flatMap((each) =>
    typeof each === 'string' ? each : Array<string>(each[1]).fill(each[0]),
  );
  return all.map((pattern, index) => {
    const seats = [...pattern.slice(2)].map((letter, i) => ({
      seat: NAMES[i],
      status: STATUSES[letter] ?? 'answered',
      outcome: OUTCOMES[letter] ?? null,
      costUsd: letter === '.' ? 0 : PRICES[i],
      durationMs: 100 * (i + 1),
    }));
    const result = tally(
      {
        seats: seats.map(({ seat }) => ({ name: seat, weight: 1 })),
        decide: { by: 'majority', quorum: defaultQuorum(seats.length) },
      },
      new Map(seats.map((seat) => [seat.seat, seat])),
    );
    return {
      row: index + 2,
      cells: [`case ${index}`],
      expected: OUTCOMES[pattern[0]],
      outcome: null,
      ...result,
      costUsd: seats.reduce((total, { costUsd }) => total + costUsd, 0),
      durationMs: 300,
      seats,
    };
  });
}

describe('scores', () => {
  const scoresOf = (rows: RowRecord[]) => scoreRows(rows, ['a', 'b', 'c']);

  test('each seat has its agreement, absences, cost, precision and recall', () => {
    const scores = scoresOf(rowsOf(['p:ppp', 5], 'p:phh', 'h:hhx', 'h:hp-', 'h:pph', '?:ppp'));
    expect(scores.panel).toMatchObject({ compared: 9, agreed: 6, absences: 1 });
    expect(scores.seats).toMatchObject([
      { seat: 'a', agreed: 8, absences: 0, medianMs: 100, interval: wilsonInterval(8, 9) },
      { seat: 'b', agreed: 6, costUsd: expect.closeTo(0.018, 9) },
      { seat: 'c', agreed: 6, absences: 1, abstentions: 1 },
    ]);
    expect(scores.seats[0].outcomes).toEqual([
      { outcome: 'hold', expected: 3, chosen: 2, precision: 1, recall: 2 / 3 },
      { outcome: 'pay', expected: 6, chosen: 7, precision: 6 / 7, recall: 1 },
    ]);
    expect(scores.baseline).toMatchObject({ outcome: 'pay', agreement: 6 / 9 });
    expect(scores.jointErrors).toEqual([
      { seats: ['a', 'b'], compared: 9, bothWrong: 1, ifIndependent: 3 / 9 },
      { seats: ['a', 'c'], compared: 7, bothWrong: 0, ifIndependent: 1 / 7 },
      { seats: ['b', 'c'], compared: 7, bothWrong: 1, ifIndependent: 2 / 7 },
    ]);
  });

  test.each<[(string | [string, number])[], string]>([
    [
      [['p:ppp', 31], ['p:phh', 4], 'p:hpp', ['p:hhh', 4]],
      'The rows are too few to tell whether the panel beats its best seat, a: 32 against 35 of 40 rows, and they differ on 5 (p = 0.38).',
    ],
    [
      [
        ['p:hpp', 8],
        ['p:php', 9],
        ['p:pph', 9],
      ],
      'The panel beats its best seat, a: 26 against 18',
    ],
    [[['p:phh', 12], 'p:ppp'], 'The panel does worse than its best seat, a: 1 against 13'],
    [
      [
        ['p:ppp', 1900],
        ['p:hpp', 50],
        ['p:phh', 50],
        ['p:php', 1],
        ['p:pph', 1],
      ],
      'The panel is no better than its best seat',
    ],
  ])('the verdict on %j', (patterns, sentence) => {
    expect(scoresOf(rowsOf(...patterns)).againstBestSeat!.summary).toContain(sentence);
  });

  test('a seat that was seldom asked is scored on those rows, and is not the best', () => {
    const scores = scoresOf(rowsOf(['p:pp.', 8], 'p:hpp', 'p:hh.'));
    expect(scores.seats[2]).toMatchObject({ compared: 1, agreement: 1 });
    expect(scores.againstBestSeat!.second.name).toBe('its best seat, b');
    expect(scores.notes).toEqual([expect.stringContaining('ask: all')]);
  });

  test('fields are compared where the outcome is right, and an unknown price stays unknown', () => {
    const rows = rowsOf('p:ppp', 'p:ppp', 'p:hhh').map((row, i) => ({
      ...row,
      expectedFields: { amount: 10 },
      fields: { amount: 10 + i },
      costUsd: i === 0 ? null : 1,
    }));
    expect(scoresOf(rows).panel).toMatchObject({
      fields: [{ field: 'amount', compared: 2, agreed: 1 }],
      costUsd: null,
    });
  });

  test('two backtests are compared on the rows that they share, in any order', () => {
    const first = rowsOf(['p:ppp', 8], 'h:hhh');
    const second = rowsOf(['p:hhh', 7], 'p:ppp').reverse();
    expect(compareRuns({ name: 'A', rows: first }, { name: 'B', rows: second })).toMatchObject({
      rows: 8,
      first: { onlyRight: 7 },
      second: { onlyRight: 0 },
      better: 'first',
    });
  });
});

test('a simulated panel decides, and asks, as a real one does', async () => {
  const pattern = fc.stringMatching(/^p:[phr\-x]{4}$/);
  const property = fc.asyncProperty(
    fc.array(pattern, { minLength: 20, maxLength: 20 }),
    fc.shuffledSubarray(NAMES.slice(0, 4), { minLength: 1 }),
    fc.constantFrom('majority', 'plurality', 'unanimous'),
    fc.constantFrom('all', 'as-needed'),
    fc.constantFrom(undefined, 'hold'),
    async (patterns, names, by, ask, otherwise) => {
      const rows = rowsOf(...patterns) as any[];
      const seats = names.map((name, i) => ({ name, weight: i === 1 ? 1.1 : 1 }));
      const decide = { by, ask, otherwise, quorum: defaultQuorum(seats.length), rounds: 1 };
      const real = [];
      for (const row of rows) {
        let cost = 0;
        const { tally } = await holdRounds(
          { seats, decide } as any,
          async ({ name }) => row.seats.find(({ seat }: any) => seat === name),
          () => (cost += 1),
        );
        real.push({ outcome: 'outcome' in tally ? tally.outcome : null, cost });
      }
      expect(
        createSimulator(rows, { otherwise, costOf: () => 1 })({ seats, by, ask }),
      ).toMatchObject(real);
    },
  );
  await fc.assert(property, { seed: 19, numRuns: 60 });
});

describe('advice', () => {
  const file = panelYaml({
    outcomes: Object.values(OUTCOMES),
    seats: Object.fromEntries(
      NAMES.slice(0, 3).map((name) => [
        name,
        { model: `default/${name}`, prompt: `You are ${name}.` },
      ]),
    ),
  }).replace(/ {2}judge:\n.*\n/, '');
  const panelOf = (text: string) => panelProject(text).catalog.panels.load('refund').panel!;
  const adviceOn = (rows: RowRecord[], errors: string[] = []) =>
    advise(panelOf(file), rows, errors);
  const namesOf = ({ seats }: { seats: { name: string }[] }) =>
    seats.map(({ name }) => name).join('');

  test('a seat that beats the panel is recommended alone, as YAML that loads', async () => {
    const { recommended, current } = await adviceOn(rowsOf(['p:ppp', 20], ['h:php', 20]));
    expect(namesOf(recommended)).toBe('b');
    expect([current.heldOut.agreement, recommended.heldOut.agreement]).toEqual([0.5, 1]);
    expect(recommended.againstCurrent.better).toBe('first');
    const pasted = panelOf(stringify({ ...parse(file), ...parse(recommended.yaml) }));
    expect(pasted.definition.seats).toEqual([panelOf(file).definition.seats[1]]);
  });

  test('where the vote helps, the dear seat is asked last and only as needed', async () => {
    const advice = await adviceOn(
      rowsOf(['p:ppp', 40], ['p:hpp', 20], ['p:php', 20], ['p:pph', 20]),
    );
    expect(advice.recommended).toMatchObject({ ask: 'as-needed', heldOut: { agreement: 1 } });
    expect(namesOf(advice.recommended).at(-1)).toBe('c');
    expect(advice.recommended.heldOut.cost).toBeCloseTo(0.003 + 0.4 * 0.01, 9);
    expect(advice.frontier.map(namesOf)[0]).toBe('a');
    expect(advice.withReview[0].summary).toBe('40% decided alone, 100% of those right');
  });

  test('a panel that is lucky on the rows it was chosen on is reported at its real score', async () => {
    const rows = rowsOf(...Array.from({ length: 40 }, (_, i) => (i % 2 ? 'p:hpp' : 'p:phh')));
    const { frontier, recommended } = await adviceOn(rows);
    expect(frontier).toMatchObject([{ choosing: { agreement: 1 }, heldOut: { agreement: 0 } }]);
    expect(recommended.isCurrent).toBe(true);
  });

  test('a cheap seat that gives the wrong amounts is not recommended', async () => {
    const rows = rowsOf(['p:ppp', 20]).map((row) => ({
      ...row,
      fields: { amount: 10 },
      expectedFields: { amount: 10 },
      seats: row.seats.map((each) => ({ ...each, fields: { amount: each.seat === 'a' ? 5 : 10 } })),
    }));
    const { frontier, recommended } = await adviceOn(rows);
    expect(frontier[0].heldOut).toMatchObject({ agreement: 1, fields: { agreement: 0 } });
    expect(namesOf(recommended)).toBe('b');
  });

  test('the YAML withholds what may be a secret, and does not load until that is put back', async () => {
    const secret = 'sk-0123456789';
    async function yamlFor(b: object): Promise<string> {
      const { seats, ...rest } = parse(file);
      const panel = panelOf(stringify({ ...rest, seats: { ...seats, b } }));
      return (await advise(panel, rowsOf(['p:ppp', 20], ['h:php', 20]), [])).recommended.yaml;
    }
    for (const seat of [
      { http: '${RISK_URL}', headers: { 'x-signature': secret } },
      { http: `\${RISK_URL}/answer?key=${secret}` },
      { a2a: `https://agent.example.com/${secret}` },
      { model: 'default', tools: { command: 'orders', env: { ACCESS: secret } } },
    ]) {
      const yaml = await yamlFor(seat);
      expect(yaml).not.toContain(secret);
      const pasted = panelProject(stringify({ ...parse(file), ...parse(yaml) }));
      expect(pasted.problems().join()).toMatch(/error: .*must write a variable as/);
    }
    const seat = { http: '${RISK_URL}/answer', headers: { authorization: 'Bearer ${TOKEN}' } };
    expect(parse(await yamlFor(seat)).seats).toEqual({ b: seat });
  });

  test("sending disagreements to a person leaves a panel's own review as it is", async () => {
    const rows = rowsOf(['p:ppp', 4], ['p:pph', 4]);
    const reviewed = panelOf(`${file}review: { when: inputs.n > 200 }`);
    const yamlOf = async (panel: any) => parse((await advise(panel, rows, [])).withReview[0].yaml);
    const decide = { by: 'unanimous' };
    expect(await yamlOf(reviewed)).toEqual({ decide });
    expect(await yamlOf(panelOf(file))).toEqual({ decide, review: { when: 'false' } });
  });

  test('a dear kind of mistake changes the choice', async () => {
    const rows = rowsOf(['p:phh', 20], ['h:php', 10], ['h:hhh', 30]);
    expect(namesOf((await adviceOn(rows)).recommended)).toBe('a');
    expect(namesOf((await adviceOn(rows, ['hold:pay=10'])).recommended)).toBe('b');
  });

  test('answers that are missing are not guessed', async () => {
    await expect(adviceOn(rowsOf(['p:pp.', 9], 'p:php'))).rejects.toThrow('Set "ask: all"');
  });
});

test('an exact error cost goes before a wildcard, and a misspelt one is refused', () => {
  const outcomes = ['pay', 'hold', 'a:b'];
  const cost = parseErrorCosts(['hold:pay=20,*:pay=5', 'a:b:*=0.5'], outcomes);
  expect([cost('hold', 'pay'), cost('a:b', 'hold'), cost('a:b', null)]).toEqual([20, 0.5, 0.5]);
  expect([cost('pay', 'pay'), cost('pay', 'hold')]).toEqual([0, 1]);
  expect(() => parseErrorCosts(['hodl:pay=2'], outcomes)).toThrow('did you mean "hold"');
  expect(() => parseErrorCosts(['hold:pay=-2'], outcomes)).toThrow('EXPECTED:DECIDED=COST');
});

import { formatConfusion } from '../../cli/commands/backtest/confusion';
import { printComparison } from '../../cli/commands/backtest/print-scores';
import type { Agreement, Score } from '../../lib/records/scores';
import { wilsonInterval } from '../../lib/scores/statistics';

describe('the confusion matrix', () => {
  const intents = Array.from({ length: 12 }, (_, i) => `card_problem_${i}`);
  const right = intents.map((name) => ({ expected: name, decision: name, count: 5 }));

  test('is shown while it fits', () => {
    const confusion = [
      { expected: 'pay', decision: 'pay', count: 3 },
      { expected: 'refuse', decision: 'pay', count: 1 },
    ];
    expect(formatConfusion(confusion, 15)).toEqual([
      'EXPECTED  → PAY',
      'pay       3',
      'refuse    1',
    ]);
    expect(formatConfusion(confusion, 14)).toContain('Kinds of mistake: 1');
  });

  test('is a list of mistakes, commonest first, for 12 outcomes in 80 columns', () => {
    const wrong = [
      { expected: 'card_problem_1', decision: 'card_problem_2', count: 1 },
      { expected: 'card_problem_11', decision: 'card_problem_0', count: 4 },
    ];
    expect(formatConfusion([...right, ...wrong], 80)).toEqual([
      '',
      'Kinds of mistake: 2',
      'ROWS  EXPECTED         DECISION',
      '4     card_problem_11  card_problem_0',
      '1     card_problem_1   card_problem_2',
    ]);
    expect(formatConfusion(right, 80)).toEqual(['No outcome was mistaken for another.']);
  });

  test('says when its list is cut', () => {
    const all = intents.flatMap((expected) => right.map((each) => ({ ...each, expected })));
    const [, title, , ...rows] = formatConfusion(all, 80);
    expect(title).toBe('Kinds of mistake: 132 (the commonest 20; --json has all)');
    expect(rows).toHaveLength(20);
  });
});

describe('the table of a comparison', () => {
  const agreement = (agreed: number, compared: number): Agreement => ({
    agreed,
    compared,
    agreement: agreed / compared,
    interval: wilsonInterval(agreed, compared),
  });
  const first: Score = {
    ...agreement(40, 40),
    absences: 0,
    costUsd: 0,
    medianMs: 701.6,
    outcomes: [],
    fields: [{ field: 'amount', ...agreement(0, 10) }],
  };
  const second: Score = {
    ...first,
    ...agreement(32, 40),
    absences: 3,
    costUsd: null,
    medianMs: null,
    fields: [],
  };

  function printed(rows: number): string[] {
    const log = jest.spyOn(console, 'log').mockImplementation();
    printComparison({ summary: 'The first is better.', rows }, [
      { id: 'aaaaaaaa-1111', score: first },
      { id: 'bbbbbbbb-2222', score: second },
    ]);
    const text = log.mock.calls.map(([line = '']) => line).join('\n');
    log.mockRestore();
    return text.split('\n');
  }

  test("has each backtest's score and expected fields", () => {
    expect(printed(40)).toEqual([
      'The first is better.',
      '',
      'BACKTEST  RIGHT  AGREEMENT  95% INTERVAL    ABSENT  COST     MEDIAN TIME',
      'aaaaaaaa  40/40  100%       91.2% to 100%   0       $0.00    702 ms',
      'bbbbbbbb  32/40  80%        65.2% to 89.5%  3       unknown  -',
      '',
      'Expected fields, where the outcome is right',
      'BACKTEST  FIELD   RIGHT  AGREEMENT  95% INTERVAL',
      'aaaaaaaa  amount  0/10   0%         0% to 27.7%',
    ]);
  });

  test('says when it covers rows that the test does not', () => {
    expect(printed(25).at(-1)).toBe(
      'The table covers all the rows of each. The test covers the 25 in both.',
    );
  });
});

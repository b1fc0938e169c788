import type { OutcomeDefinition } from '../../lib/run/panel/definition';
import { parseAnswer } from '../../lib/scenario/panels/answer';
import { applyRules } from '../../lib/scenario/panels/rules';

const inputs = {
  n: 5,
  text: 'héllo {{ inputs.n }}',
  list: [1, 2, 3],
  mixed: [1, 'a', null],
  none: [],
  nothing: null,
  order: { constructor: 'x', 'unit-price': 2.5 },
};

const valueOf = (source: string): unknown =>
  applyRules([{ outcome: 'a', fields: { value: `{{ ${source} }}` } }], { inputs })?.fields?.value;

describe('rules', () => {
  test.each<[string, unknown]>([
    ['inputs.n * 2', 10],
    ['inputs.n / 2', 2.5],
    ['7 / 2', 3.5],
    ['inputs.n % 2', 1],
    ['(inputs.n + 1) * -2 - (3 - 1)', -14],
    ['0x10 + 1u + 1e2 + 0.0000000001', 117.0000000001],
    ['inputs.n == 5 && inputs.n != 6 && !(inputs.n < 5)', true],
    ['size(inputs.list) > inputs.n', false],
    ['size(inputs.list) == 3.0', true],
    ['inputs.list.size() * 1.5 / size("ab")', 2.25],
    ['inputs.n in [1, 5.0]', true],
    ['2 in inputs.list && "a" in inputs.mixed && !(2 in inputs.none)', true],
    ['inputs.list[size(inputs.list) - 1] + [10, 20][1]', 23],
    ['inputs.list.filter(x, x % 2 == 1).map(x, x * 2)', [2, 6]],
    ['inputs.list.exists_one(x, x > 2) && inputs.none.all(x, x > 2)', true],
    ['inputs.n > 1 ? 1 : 0.5', 1],
    ['int(inputs.n / 2) + int("3")', 5],
    ['inputs.text.substring(0, inputs.text.indexOf("l", 1))', 'hé'],
    ['"a,b,c".split(",", 2)[0] + string(inputs.n)', 'a5'],
    [String.raw`"a123".matches(r'^a\d{3}$') && "😀\n" != '''1'''`, true],
    ['timestamp("2024-03-01T00:00:00Z").getFullYear() + 1', 2025],
    ['timestamp(86400) + duration("1h")', '1970-01-02T01:00:00.000Z'],
    ['has(inputs.absent) && inputs.absent > 1', false],
    ['has(inputs.n) && "n" in inputs', true],
    ['inputs.nothing == null && inputs.n != null', true],
    ['inputs.order["unit-price"] * 2', 5],
    ['inputs.order', inputs.order],
    ['{"a": {"b": 1, "c": "x"} }', { a: { b: 1, c: 'x' } }],
    ['cel.bind(x, 2, x * inputs.n)', 10],
    ['round + size(peers)', 1],
    ['0 * -1', 0],
    ['"a\u00a0"\u00a0+ "b"', 'a\u00a0b'],
  ])('%s', (source, expected) => {
    expect(valueOf(source)).toEqual(expected);
  });

  test('the first rule that holds answers, and inserted text is not expanded', () => {
    const rules = [
      { when: 'inputs.n > 5', outcome: 'a' },
      {
        when: 'round == 2 && peers.exists(p, p.outcome == "b")',
        outcome: 'b',
        reason: '{{ inputs.text }}',
        fields: { notes: ['{{ inputs.n }} of {{ inputs.list }}'], fixed: 1 },
      },
    ];
    expect(applyRules(rules, { inputs })).toBeUndefined();
    expect(applyRules(rules, { inputs, round: 2, peers: [{ outcome: 'b', reason: '' }] })).toEqual({
      outcome: 'b',
      reason: inputs.text,
      fields: { notes: ['5 of [1,2,3]'], fixed: 1 },
    });
    expect(applyRules(rules, { inputs: { n: 6 } })?.reason).toBe('Rule 1 (inputs.n > 5) holds.');
  });

  test.each([
    ['inputs.absent > 1', 'No such key: absent'],
    ['inputs.text > 1', 'there is no operation string > number'],
    ['inputs.n', '"when" must be true or false, not 5'],
    ['inputs.n / 0', 'the result is Infinity, as after a division by zero'],
    ['duration("1h")', 'the result is not a JSON value; convert it to text or a number'],
  ])('an error in %s names the rule', (when, cause) => {
    const rules = [
      { when: 'false', outcome: 'a' },
      { when, outcome: 'a' },
    ];
    expect(() => applyRules(rules, { inputs })).toThrow(
      `rule 2 (${when}) cannot be evaluated: ${cause}`,
    );
  });
});

describe('answers', () => {
  const properties = {
    amount: { type: 'number', minimum: 0 },
    currency: { type: 'string', default: 'USD' },
    note: { type: 'string' },
  };
  const outcomes: OutcomeDefinition[] = [
    { name: 'refund', fields: { type: 'object', properties, required: ['amount'] } },
    ...['hold', 'HOLD', '1'].map((name) => ({ name })),
  ];

  test('are normalized', () => {
    const fields = { amount: 5, note: null, extra: 1 };
    expect(
      parseAnswer(outcomes, { outcome: ' Refund ', confidence: 0, reason: 'a\uD800', fields }),
    ).toEqual({
      outcome: 'refund',
      confidence: 0,
      reason: 'a\uFFFD',
      fields: { amount: 5, currency: 'USD' },
    });
    expect(parseAnswer(outcomes, { outcome: 'HOLD', confidence: null, fields })).toEqual({
      outcome: 'HOLD',
      reason: '',
    });
    expect(parseAnswer(outcomes, { outcome: 1 }).outcome).toBe('1');
    expect(parseAnswer(outcomes, { outcome: null, reason: '😀'.repeat(2000) })).toEqual({
      outcome: null,
      reason: `${'😀'.repeat(999)}…`,
    });
  });

  test.each<[unknown, string]>([
    [[], 'the answer must be a JSON object, not []'],
    [{}, '"outcome" is missing: it must be one of "refund", "hold", "HOLD", "1", or null'],
    [{ outcome: 'banana' }, '"outcome" cannot be "banana"'],
    [{ outcome: 'Hold' }, '"outcome" cannot be "Hold"'],
    [{ outcome: ['hold'] }, '"outcome" cannot be ["hold"]'],
    [{ outcome: 'hold', confidence: 90 }, '"confidence" must be a number from 0 to 1, not 90'],
    [{ outcome: 'hold', reason: {} }, '"reason" must be text'],
    [{ outcome: 'refund' }, 'fields.amount is required'],
    [{ outcome: 'refund', fields: 5 }, '"fields" must be an object'],
    [{ outcome: 'refund', fields: { amount: '5' } }, 'fields.amount must be number, not "5"'],
    [{ outcome: 'refund', fields: { amount: Infinity } }, 'fields.amount must be number'],
    [{ outcome: 'refund', fields: { amount: 1, note: 'é'.repeat(4096) } }, 'the limit is 8192'],
  ])('refusal %#', (value, message) => {
    expect(() => parseAnswer(outcomes, value)).toThrow(message);
  });
});

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Ajv } from 'ajv';
import { parse } from 'yaml';
import { packageRoot } from '../../lib/config/paths';
import { publishedSchemas } from '../../lib/scenario/json-schemas';
import { loadPanel, panelFilesIn } from '../../lib/scenario/panels/files';
import { panelStyleProblems, unsetVariables } from '../../lib/scenario/panels/lint';
import { panelProject } from '../support/panel-files';

const LINES = {
  question: 'Pay?',
  inputs: '{ amount: number, note: { type: string, optional: true }, unit-price: number }',
  outcomes: '{ pay: { fields: { sum: number } }, hold: Wait }',
  seats: '{ a: { model: default } }',
};

/** A valid panel with one top-level key set, which comes last. */
function withLine(line: string): string {
  const others = Object.entries(LINES).filter(([key]) => !line.startsWith(`${key}:`));
  return [...others.map((entry) => entry.join(': ')), line].join('\n');
}

const rule = (text: string) => `rules: [{ ${text} }]`;
const when = (condition: string) => rule(`when: "${condition}", outcome: hold`);
const reviewWhen = (condition: string) => `review: { when: "${condition}" }`;
const seat = (text: string) => `seats: { a: { ${text} } }`;

test.each([
  ['decid: {}', 'error: unknown key "decid" (did you mean "decide"?)'],
  [
    'colour: red',
    'error: unknown key "colour"; known keys: question, title, inputs, outcomes, rules, seats, decide, budget',
  ],
  ['review: { within: 91d }', 'error: review.within must be a duration from 1s to 90d'],
  ['review: { within: 3 days }', 'error: review.within must be a duration from 1s to 90d'],
  ['review: { onTimeout: hodl }', 'error: unknown outcome "hodl" (did you mean "hold"?)'],
  ['review: { onTimeout: pay }', 'warning: a timeout fails the run unless the panel also chose'],
  ['review:', 'error: review is empty'],
  [reviewWhen("decision.outcome == 'pya'"), 'unknown outcome "pya"'],
  [reviewWhen("decision.outcome in ['pay', 'held']"), 'unknown outcome "held"'],
  [reviewWhen("'votes' != decision.basis"), 'unknown basis "votes" (did you mean "vote"?)'],
  [reviewWhen('decision.fields.summ > 1'), 'unknown field "summ" (did you mean "sum"?)'],
  [reviewWhen('decision.sum > 1'), 'unknown key of decision "sum"'],
  [when("decision.outcome == 'pay'"), 'only review and then have "decision"'],
  ['review: { notify: [{ slack: ${URL} }] }', 'a value with ${NAME} must be in quotes'],
  ['review: { notify: [{}] }', 'error: a recipient must have either "slack" or "email"'],
  ['review: { notify: [{ email: "a@b.c, d@e.f" }] }', 'error: email must be one address'],
  ['review: { notify: [{ slack: "#claims" }] }', 'error: slack must be the URL'],
  ['review: { notify: [{ slack: $SLACK }] }', 'must write a variable as ${NAME}'],
  [
    'review: { notify: [{ slack: "https://example.com/a" }] }',
    "warning: a webhook's URL is a secret",
  ],
  ['review: { by: [officer], notify: [{ email: a@example.com }] }', 'warning: this recipient'],
  ['question: Pay {{ inputs.amount }}?', 'error: question cannot hold "{{ inputs.amount }}"'],
  ['title: "{{ inputs.amont }}"', 'error: unknown input "amont" (did you mean "amount"?)'],
  ['inputs: { a: strng }', 'not "strng" (did you mean "string"?)'],
  ['inputs: { a: }', 'error: inputs.a is empty'],
  ['inputs: { a: { type: fil } }', 'not "fil" (did you mean "file"?)'],
  ['inputs: { a: { optinal: true } }', 'in inputs.a (did you mean "optional"?)'],
  ['inputs: { a: { street: string } }', 'error: unknown key "street" in inputs.a'],
  ['inputs: { a: { required: false } }', 'remove "required"'],
  ['inputs: { a: { minimum: x } }', 'error: inputs.a.minimum must be number, not "x"'],
  ['inputs: { a: { type: number, default: x } }', 'error: the default of inputs.a must be number'],
  ['inputs: { a: { type: file, default: x } }', 'a file takes type, optional, title, description'],
  ['outcomes: pay, hold', 'error: outcomes must be a list of names, or a map'],
  ['outcomes: []', 'error: outcomes must have from 1 to 100 entries'],
  ['outcomes: [a, a]', 'error: the outcome "a" is listed twice'],
  ['outcomes: [a, null]', 'error: outcomes[1] is empty'],
  ['outcomes: { null: None }', 'error: an outcome cannot be named "null"'],
  [
    'outcomes: [yes, no, True]',
    'warning: YAML reads True as a boolean; the outcome is the text "True"',
  ],
  ['outcomes: [a, 1.0]', 'warning: YAML reads 1.0 as a number'],
  ['outcomes: { a: { field: {} } }', 'in outcomes.a (did you mean "fields"?)'],
  ['outcomes: { a: { fields: { b: file } } }', 'error: outcomes.a.fields.b must be "string" or'],
  ['outcomes: { a: { fields: { b: { type: file } } } }', 'error: fields.b.type must be one of'],
  [when('inputs.amont > 1'), 'error: unknown input "amont" (did you mean "amount"?)'],
  [when("[1].exists(x, x > inputs['amont'])"), 'error: unknown input "amont"'],
  [when("'nte' in inputs"), 'error: unknown input "nte"'],
  [when('amount > 1'), 'unknown name "amount" (did you mean "inputs.amount"?)'],
  [when('inputs.unit-price > 1'), "(did you mean inputs['unit-price']?)"],
  [when('inputs.amount = 1'), '(compare with ==)'],
  [when('true and false'), '(CEL writes &&, || and !)'],
  [when('{{ inputs.amount > 1 }}'), 'write a condition without {{ }}'],
  [when('inputs.amount.round() > 1'), 'there is no operation'],
  [when('1 + 1'), 'a condition must be true or false'],
  [when('round > 1'), 'only a seat\'s rules have "round"'],
  [when("inputs.note == 'x'"), 'warning: the input "note" is optional'],
  [
    'rules:\n  - outcome: hold\n    when: !has(inputs.note)',
    'put text that starts with "!" in quotes',
  ],
  ['rules:\n  - outcome: hold\n    when:', 'error: rules[0].when is empty'],
  [rule('outcome: hold'), 'warning: this rule always holds, so no seat is ever asked'],
  [rule('when: false, outcome: hld'), 'error: unknown outcome "hld" (did you mean "hold"?)'],
  [rule('when: false, outcome: null'), "only a seat's rule may abstain"],
  [rule('when: false, outcome: hold, reason: No, thanks'), 'put text with a comma in quotes'],
  [rule('when: false, outcome: pay'), 'error: for the outcome "pay", fields.sum is required'],
  [rule('when: false, outcome: pay, fields: { sum: x }'), 'fields.sum must be number, not "x"'],
  [rule('when: false, outcome: pay, fields: { sun: 1 }'), 'no field "sun" (did you mean "sum"?)'],
  [rule('when: false, outcome: pay, fields: { sum: "{{ inputs.amt }}" }'), 'unknown input "amt"'],
  [
    seat('rules: [{ outcome: hold }, { outcome: null }]'),
    'error: this rule is never reached: rule 1 always holds',
  ],
  [
    seat('rules: [{ when: round > 1, outcome: hold }, { when: round > 1, outcome: null }]'),
    'warning: this rule is never reached',
  ],
  [
    seat('sees: [note], rules: [{ when: inputs.amount > 1, outcome: hold }]'),
    'error: seat "a" does not see the input "amount"',
  ],
  [seat('model: default, sees: [amont]'), 'error: unknown input "amont" (did you mean "amount"?)'],
  [seat('modle: default'), 'error: unknown key "modle" in seats.a (did you mean "model"?)'],
  [seat('weight: 2'), 'error: seat "a" needs one of: model, rules, code'],
  [seat('model: default, code: a.py'), 'error: seat "a" has both "model" and "code"'],
  [seat('code: judge.py, prompt: Hello'), 'error: "prompt" is for a model seat'],
  [seat('code: ./jugde.py'), 'error: code file not found: ./jugde.py (did you mean "judge.py"?)'],
  [seat('code: judge.rb'), 'error: code must be a .py, .ts or .js file'],
  [seat('code: judge.py, requirements: r.txt'), 'error: requirements file not found'],
  [seat('model: default, prompt: absent.md'), 'error: prompt file not found: absent.md'],
  [seat('model: default, prompt: ./judge.py'), 'error: a prompt file must end in .md or .txt'],
  [seat('model: default, prompt: ./filled.md'), 'error: prompt cannot hold "{{ inputs.note }}"'],
  [seat('model: default, weight: 0'), 'error: seats.a.weight must be at least 0.001'],
  [seat('model: default, weight: 0.3333'), 'at most three decimals'],
  [seat('model: default, timeout: 30'), 'must be a duration from 1ms to 24h'],
  [seat('model: default, fallback: { a: b }'), 'must be a model or a list of models'],
  [seat('model: default, settings: { stream: true }'), 'error: settings.stream cannot be set'],
  [seat('model: default, settings: { temprature: 0 }'), '(did you mean "temperature"?)'],
  [seat('model: default, settings: { topP: 1, top_p: 1 }'), 'error: settings has "top_p" twice'],
  [seat('model: default, settings: { maxTokens: many }'), 'must be a whole number above 0'],
  ['seats: {}', 'error: seats must have from 1 to 50 entries'],
  ['seats: { Chair: { model: default } }', 'error: a seat cannot be named "Chair"'],
  ['seats: { a b: { model: default } }', 'error: the seat name "a b" must start with a letter'],
  ['decide: { otherwise: hod }', 'error: unknown outcome "hod" (did you mean "hold"?)'],
  ['decide: { otherwise: pay }', 'it requires the fields: sum'],
  ['decide: { quorum: 2 }', 'error: quorum is 2, but the panel has 1 seat(s)'],
  ['decide: { by: 75 }', 'error: decide.by must be a share above 0 and at most 1'],
  ['decide: { by: majorty }', '(did you mean "majority"?)'],
  ['decide: { rounds: 11 }', 'error: decide.rounds must be at most 10'],
  [
    'seats: { a: { rules: [{ outcome: hold }] }, b: { rules: [{ outcome: null }] } }',
    'error: no vote can reach the bar (majority)',
  ],
  [
    'seats: { a: &a { model: default }, b: *a, c: *a }\ndecide: { by: 0.67 }',
    'warning: 2 of 3 seats are just short of 0.67; write 0.66',
  ],
])('%s', (line, message) => {
  const text = withLine(line);
  const files = { 'panels/judge.py': '', 'panels/filled.md': 'Read {{ inputs.note }}' };
  const problems = panelProject(text, files).problems();
  expect(problems).toEqual([expect.stringContaining(message)]);
  expect(problems[0]).toMatch(`refund.yaml:${text.split('\n').length} `);
});

test('a file with a byte-order mark, CRLF, UTF-16 and includes reads like a clean one', () => {
  const text = withLine(when("has(inputs.note) && inputs.note == 'é'"));
  const saved = `\uFEFF${text.replace(LINES.seats, '!include _seats.yaml').replaceAll('\n', '\r\n')}`;
  const other = panelProject(Buffer.from(saved, 'utf16le'), { 'panels/_seats.yaml': LINES.seats });
  const inputs = { amount: 1, note: 'é', 'unit-price': 1 };
  expect(other.problems()).toEqual([]);
  expect(other.compile(inputs)).toEqual(panelProject(text).compile(inputs));
});

test('lint finds a name that is not kebab-case, and seats that are copies', () => {
  const text = withLine('seats: { a: { model: default }, b: { model: default } }');
  const { catalog } = panelProject(text, { 'panels/My Panel.yaml': text });
  expect(panelStyleProblems(catalog.panels.load('My Panel')).map(({ message }) => message)).toEqual(
    [
      'panel name "My Panel" is not kebab-case',
      'seat "b" sends the same request as "a", so their votes are not independent',
    ],
  );
});

test('lint names a variable that is not set', () => {
  const text = withLine("then: { hold: { post: '${SHOP}/x', headers: { a: '${TOKN}' } } }");
  const loaded = panelProject(text).catalog.panels.load('refund');
  expect(unsetVariables(loaded, (name) => (name === 'SHOP' ? 'set' : undefined))).toMatchObject([
    { severity: 'warning', message: expect.stringMatching(/^TOKN is not set/) },
  ]);
});

describe('the published schema', () => {
  const fits = new Ajv({ strict: false }).compile(publishedSchemas()['panel.schema.json']!);

  test.each(panelFilesIn(path.join(packageRoot, 'panels')))(
    'accepts %s, which is valid',
    (file) => {
      expect(fits(parse(readFileSync(file, 'utf8')))).toBe(true);
      expect(loadPanel(() => {}, file).problems).toEqual([]);
    },
  );

  test.each([seat('modle: default'), 'tests: [{ expects: pay }]', 'decide: { by: 2 }'])(
    'refuses %s',
    (line) => {
      expect(fits(parse(withLine(line)))).toBe(false);
    },
  );
});

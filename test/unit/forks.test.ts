import { rmSync } from 'node:fs';
import { prepareFork } from '../../api/routes/runs/fork';
import { parseSeatFlag } from '../../cli/commands/runs/fork';
import type { JsonObject } from '../../lib/run/json';
import type { ModelSeat } from '../../lib/run/panel/definition';
import type { StoredRun } from '../../lib/run/record';
import type { NewRun } from '../../lib/temporal/run-control';
import { PANEL, PANEL_REF, panelProject, panelYaml } from '../support/panel-files';
import { journalOf, sampleHeader } from '../support/sample-runs';

const SEATS = {
  judge: { model: 'default/a', prompt: './judge.md', settings: { max_tokens: 50, route: 'eu' } },
  second: { model: 'default/b', fallback: 'default/c', prompt: 'Be kind.', timeout: '1m30s' },
  code: { code: './seat.py', sees: ['n'] },
};
const FILE = {
  title: 'Case {{ inputs.n }}',
  inputs: { note: { type: 'string', default: 'none' } },
  rules: [{ when: 'inputs.n > 100', outcome: 'hold' }],
  seats: SEATS,
};
const FILES = { 'panels/judge.md': 'Be strict.\n', 'panels/seat.py': '' };
const PAYS = { rules: [{ outcome: 'pay' }] };

const stored = (parts: NewRun): StoredRun => journalOf([], sampleHeader({}, parts));

function setUp(changes: object = {}) {
  const project = panelProject(panelYaml({ ...FILE, ...changes }), FILES);
  const request = { scenarioRef: PANEL_REF, inputs: { n: 1 }, mode: 'live' as const };
  const run = stored({ request, plan: project.catalog.compile(request).plan });
  const fork = (options: Parameters<typeof prepareFork>[2], from = run) =>
    prepareFork(project.catalog, from, options);
  return { ...project, run, fork };
}

test.each<[string, JsonObject, object, JsonObject?]>([
  ['a model', { judge: { model: 'x/y' } }, { judge: { ...SEATS.judge, model: 'x/y' } }],
  [
    'a prompt',
    { judge: { prompt: 'Be fair.' } },
    { judge: { ...SEATS.judge, prompt: 'Be fair.' } },
  ],
  [
    'keys removed',
    { second: { prompt: null, fallback: null, timeout: null } },
    { second: { model: 'default/b' } },
  ],
  [
    'one setting',
    { judge: { settings: { maxTokens: 9 } } },
    { judge: { ...SEATS.judge, settings: { max_tokens: 9, route: 'eu' } } },
  ],
  ["a code seat's weight", { code: { weight: 3 } }, { code: { ...SEATS.code, weight: 3 } }],
  ['a kind', { code: { code: null, ...PAYS } }, { code: { ...PAYS, sees: ['n'] } }],
  ['a seat added', { more: { ...PAYS, timeout: '1h' } }, { more: { ...PAYS, timeout: '1h' } }],
  ['seats removed', { second: null, code: null }, { second: undefined, code: undefined }],
  ['inputs that a rule decides', {}, {}, { n: 500 }],
])('with %s, a fork of a deleted file equals the edited file', (_, ...row) => {
  const [seats, edited, inputs] = row;
  const { at, write, compile, fork } = setUp();
  write(PANEL, panelYaml({ ...FILE, seats: { ...SEATS, ...edited } }));
  const expected = compile({ n: 1, ...inputs });
  for (const file of [PANEL, 'panels/judge.md']) rmSync(at(file));
  expect(fork({ seats, inputs }).plan).toEqual(expected);
});

test('a fork is a sandbox trial, and recompile takes the edited file under the same changes', () => {
  const { write, run, fork } = setUp();
  write(PANEL, panelYaml({ ...FILE, question: 'Pay now?' }));
  expect(fork({})).toMatchObject({
    trial: true,
    origin: { forkOf: run.header.runId },
    request: { mode: 'sandbox' },
    plan: { descriptor: { mode: 'sandbox' }, scenario: run.header.plan.scenario },
  });
  const { plan } = fork({ recompile: true, seats: { judge: { model: 'x/y' } }, inputs: { n: 2 } });
  const judge = plan.scenario!.panel!.seats[0] as ModelSeat;
  expect([plan.scenario!.title, judge.models]).toEqual(['Case 2', ['x/y']]);
  expect(judge.instructions).toMatch(/^Be strict\.\n\nQuestion: Pay now\?/);
});

test('a quorum that the file sets stays, and a fork of a fork keeps both changes', () => {
  const { fork } = setUp({ decide: { quorum: 3 } });
  expect(() => fork({ seats: { code: null } })).toThrow('quorum is 3, but the panel has 2 seat(s)');
  const first = stored(fork({ seats: { more: PAYS }, inputs: { note: 'late' } }));
  const { plan, reuse } = fork({ seats: { code: null } }, first);
  expect(plan.scenario!.panel!.seats.map(({ name }) => name)).toEqual(['judge', 'second', 'more']);
  expect(plan.scenario!.inputs).toEqual({ n: 1, note: 'late' });
  expect(reuse).toHaveLength(2);
});

test("steps are reused only while each code seat's case is the same", () => {
  const { fork } = setUp();
  const reusesSteps = ({ reuse }: NewRun) => reuse!.map(({ isSamePlan }) => isSamePlan);
  const seats = { judge: { model: 'x/y' } };
  expect(reusesSteps(fork({ seats, inputs: { note: 'unseen' } }))).toEqual([true]);
  expect(reusesSteps(fork({ inputs: { n: 2 } }))).toEqual([false]);
  expect(reusesSteps(fork({ seats: { code: { sees: null } } }))).toEqual([false]);
  expect(reusesSteps(setUp({ decide: { rounds: 2 } }).fork({ seats }))).toEqual([false]);

  const withoutCode = stored(fork({ seats: { code: null }, inputs: { n: 2 } }));
  expect(reusesSteps(fork({ recompile: true }, withoutCode))).toEqual([false, false]);
});

test.each<[JsonObject, string]>([
  [{ more: { code: './seat.py' } }, '"code" can be set only in a panel file'],
  [{ code: { code: './other.py' } }, '"code" can be set only in a panel file'],
  [{ code: { requirements: './judge.md' } }, '"requirements" can be set only in a panel file'],
  [{ judge: { prompt: ' ./judge.md\n' } }, 'a prompt file can be set only in a panel file'],
  [{ judge: { prompt: '/etc/notes.txt' } }, 'a prompt file can be set only in a panel file'],
  [{ judge: { prompt: 'a '.repeat(70_000) } }, 'the limit is 131072'],
  [{ judge: { settings: { apiBase: 'http://127.0.0.1:1' } } }, '"api_base" can be set only'],
  [{ judge: { settings: { route: 'us' } } }, '"route" can be set only'],
  [{ judge: { settings: { metadata: { tags: ['a'] } } } }, '"metadata" can be set only'],
  [{ judge: { fallback: ['google/../files'] } }, 'a model with a name like "google/../files"'],
  [{ judge: { model: 'google/a?key=b' } }, 'a model with a name like'],
  [{ judg: null }, 'unknown seat "judg" (did you mean "judge"?)'],
  [{ judge: null, second: null, code: null }, 'seats must have from 1 to 50 entries'],
])('refuses untrusted seats (%#)', (seats, message) => {
  expect(() => setUp().fork({ seats })).toThrow(message);
});

test.each<[JsonObject]>([
  [{ more: { modle: 'default' } }],
  [{ more: { weight: 2 } }],
  [{ more: 'default' }],
  [{ chair: PAYS }],
  [{ more: { model: 'default', ...PAYS } }],
  [{ more: { model: 'default', timeout: 'soon' } }],
  [{ more: { model: 'default', sees: ['nope'] } }],
  [{ more: { model: 'default', prompt: 'See {{ inputs.n }}' } }],
  [{ more: { model: 'default', settings: { messages: [] } } }],
  [{ more: { rules: [{ when: 'inputs.m > 1', outcome: 'pya' }] } }],
])("the mistake in %j gets the file's message", (seats) => {
  const { write, problems, fork } = setUp();
  write(PANEL, panelYaml({ ...FILE, seats: { ...SEATS, ...seats } }));
  const messages = problems().flatMap((problem) => / error: (.*)/s.exec(problem)?.[1] ?? []);
  expect(messages).not.toEqual([]);
  for (const message of messages) expect(() => fork({ seats })).toThrow(message);
});

test('a panel takes no template, and a run from a descriptor takes no change', () => {
  const { fork } = setUp();
  expect(() => fork({ templateId: 'strict' })).toThrow('which has no templates');
  const external = stored({ plan: { descriptor: sampleHeader().plan.descriptor } });
  expect(() => fork({ inputs: { n: 2 } }, external)).toThrow('came from a descriptor');
});

describe('--seat', () => {
  test.each<[string, unknown]>([
    ['0.5', 0.5],
    ['007', '007'],
    ['null', null],
    ['[a, 1]', ['a', 1]],
  ])('reads %s as a file does', (text, value) => {
    expect(parseSeatFlag(`a.settings.x=${text}`)).toEqual({ a: { settings: { x: value } } });
  });

  test.each([
    ['8202522731445525542', 'cannot be held exactly'],
    ['1e999', 'cannot be held exactly'],
    ['#end', 'it has no value'],
    ['Zo\uFFFD', 'not valid UTF-8'],
  ])('refuses %s', (text, message) => {
    expect(() => parseSeatFlag(`a.settings.x=${text}`)).toThrow(message);
  });
});

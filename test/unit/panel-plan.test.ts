import { pinVariant, unpinVariant, type PinnedVariant } from '../../lib/backtest/pin';
import { launchForm } from '../../lib/scenario/launch-form';
import { listPacks, listScenarios, listScenariosOf } from '../../lib/scenario/listing';
import { panelRefOf } from '../../lib/scenario/panels/files';
import { policyFor } from '../../lib/scenario/panels/policy';
import { errorFrom, packYaml, scenarioYaml } from '../support/packs';
import { PANEL, PANEL_REF, panelProject, panelYaml } from '../support/panel-files';

const REFUND = `
question: What should we do?
title: 'Ticket {{ inputs.text }} {{ inputs.photo.name }}'
inputs:
  text: string
  orderValue: { type: number, minimum: 0, default: 10 }
  photo: { type: file, optional: true }
outcomes:
  refund: { description: Faulty, fields: { amount: { type: number, maximum: 6000 } } }
  2: Replace it
  escalate:
rules:
  - { when: inputs.orderValue > 5000, outcome: refund, fields: { amount: '{{ inputs.orderValue / 2 }}' } }
seats:
  policy: { model: a/b, fallback: [c/d], prompt: ./policy.md, settings: { maxTokens: 50, top_p: 1 } }
  history: { code: history.py, timeout: 1m30s, weight: 0.125, sees: [text] }
  limit: { rules: [{ when: round > 1, outcome: 2 }, { outcome: null }], timeout: 500ms }
budget: { usd: 0.05 }
`;
const refund = (more = '') =>
  panelProject(REFUND + more, { 'panels/policy.md': 'Be strict.\r\n', 'panels/history.py': '' });

test('a panel file compiles to a plan with built-in seats', () => {
  const { compile, at, problems } = refund();
  expect(problems()).toEqual([]);
  const { descriptor, scenario } = compile({ text: 'T1' });
  const amount = { type: 'number', maximum: 6000 };
  expect(scenario.panel).toMatchObject({
    outcomes: [
      { name: 'refund', fields: { type: 'object', properties: { amount }, required: ['amount'] } },
      { name: '2', description: 'Replace it' },
      { name: 'escalate' },
    ],
    seats: [
      {
        kind: 'model',
        models: ['a/b', 'c/d'],
        weight: 1,
        timeoutMs: 120_000,
        instructions: expect.stringMatching(/^Be strict\.\n\nQuestion: What/) as string,
        settings: { max_tokens: 50, top_p: 1 },
      },
      { kind: 'code', file: at('panels/history.py'), timeoutMs: 90_000, weight: 0.125 },
      { kind: 'rules', rules: [{ outcome: '2' }, { outcome: null }], timeoutMs: 500 },
    ],
    decide: { by: 'majority', quorum: 2, rounds: 1, ask: 'all' },
    fileInputs: ['photo'],
    budgetUsd: 0.05,
  });
  expect(scenario).toMatchObject({ initiator: 'chair', kickoff: [], title: 'Ticket T1' });
  expect(scenario.ruleAnswer).toBeUndefined();
  expect(scenario.seats.map(({ participantId, kind }) => `${participantId} ${kind}`)).toEqual(
    ['policy', 'history', 'limit', 'chair'].map((name) => `${name} built-in`),
  );
  expect(descriptor.session).toMatchObject({
    policyVersion: policyFor(scenario.panel!).policyId,
    metadata: { runLabel: 'Ticket T1', inputs: { text: 'T1', orderValue: 10 } },
  });
  expect(descriptor.execution?.tags).toEqual(['panels', 'refund']);
});

test.each([
  ['', 240_000 + 600_000],
  ['decide: { rounds: 2, ask: as-needed }', 2 * (240_000 + 90_000 + 500) + 600_000],
])('the TTL covers the slowest run: %s', (decide, ttlMs) => {
  expect(refund(decide).compile({ text: '' }).descriptor.session.ttlMs).toBe(ttlMs);
});

test('the TTL is at most 24 hours', () => {
  const { compile } = panelProject(panelYaml({ seats: { judge: { timeout: '24h' } } }));
  expect(compile({ n: 1 }).descriptor.session.ttlMs).toBe(86_400_000);
});

test('a top-level rule decides at compile, and its fields are checked', () => {
  const { compile } = refund();
  const { descriptor, scenario } = compile({ text: 'T1', orderValue: 5001 });
  expect(scenario.ruleAnswer).toMatchObject({ outcome: 'refund', fields: { amount: 2500.5 } });
  expect(descriptor.session.policyVersion).toBe('policy.default');
  expect(errorFrom(() => compile({ text: 'T1', orderValue: 20_000 }))).toBe(
    'COMPILATION_ERROR: a rule chose "refund", but its fields.amount must be <= 6000, not 10000',
  );
});

test("the title is one bounded line of plain text, and the request's label wins", () => {
  const { compile } = refund();
  const titleOf = (text: string) => compile({ text }).scenario.title;
  expect(titleOf('{{ inputs.orderValue }}\n$&\0')).toBe('Ticket {{ inputs.orderValue }} $&');
  expect(titleOf('x'.repeat(1000))).toHaveLength(200);
  const { descriptor } = compile({ text: 'T1' }, { runLabel: 'Mine' });
  expect(descriptor.session.metadata?.runLabel).toBe('Mine');
});

test('inputs are checked, unless the panel declares none', () => {
  const { compile, catalog } = refund();
  const photo = { sha256: 'a'.repeat(64), mediaType: 'image/png', size: 3 };
  expect(compile({ text: '', photo }).scenario.inputs.photo).toEqual(photo);
  expect(errorFrom(() => compile({ txt: '', photo: { ...photo, url: 'x' } }))).toMatch(
    /"photo.url".*"txt" \(did you mean "text"\?\); inputs.text is required/,
  );
  expect(launchForm(catalog, PANEL_REF)).toMatchObject({
    formSchema: { required: ['text'], properties: { photo: { 'x-convene-type': 'file' } } },
    expectedDecisionKinds: ['refund', '2', 'escalate'],
  });
  const open = panelProject(panelYaml({ inputs: null }));
  expect(open.compile({ any: [1] }).scenario.inputs).toEqual({ any: [1] });
});

test('an edit shows at the next compile, but not in a pinned variant', () => {
  const { compile, catalog, write, checked } = refund();
  const request = { scenarioRef: PANEL_REF, inputs: { text: 'T1' } };
  const before = compile(request.inputs);
  const pinned = JSON.parse(
    JSON.stringify(pinVariant(catalog.variant(PANEL_REF))),
  ) as PinnedVariant;
  write('panels/policy.md', 'Be kind.');
  expect(JSON.stringify(compile(request.inputs).scenario.panel)).toContain('Be kind.');
  expect(catalog.compiler()(unpinVariant(pinned), request).plan).toEqual(before);
  expect(checked).toHaveLength(3);
});

test("the first folder's panel wins, and a broken one fails only its own calls", () => {
  const { catalog, compile } = panelProject(panelYaml(), {
    'panels/broken.yml': 'question: [',
    'panels/_part.yaml': 'a: 1',
    'shipped/refund.yaml': panelYaml({ question: 'Hidden?' }),
    'shipped/other.yaml': panelYaml(),
  });
  expect(compile({ n: 1 }).scenario).toMatchObject({
    title: 'Refund',
    panel: { question: 'Pay?' },
  });
  expect(listPacks(catalog).map(({ slug }) => slug)).toEqual(['demo', 'panels']);
  expect(listScenarios(catalog).map(({ scenario }) => scenario)).toEqual([
    'review',
    'refund',
    'other',
  ]);
  const errorOf = (ref: string) => errorFrom(() => catalog.variant(ref));
  expect(errorOf('panels/broken@1.0.0')).toMatch(/^INVALID_PACK_DATA: .*broken.yml:1:12: syntax/);
  expect(errorOf('panels/refnd@1.0.0')).toMatch(/^SCENARIO_NOT_FOUND.*did you mean "refund"/);
  expect(errorOf('panels/refund@2')).toMatch(/^VERSION_NOT_FOUND.*1\.0\.0/);
});

test('a pack named panels keeps its scenarios, beside the panel files', () => {
  const { catalog, folders, at } = panelProject(panelYaml(), {
    'packs/panels/pack.yaml': packYaml('panels'),
    'packs/panels/scenarios/review/1.0.0/scenario.yaml': scenarioYaml({}, { pack: 'panels' }),
    'panels/review.yaml': panelYaml(),
  });
  expect(listScenariosOf(catalog, 'panels').map(({ name }) => name)).toEqual(['Review', 'Refund']);
  expect(catalog.variant('panels/review@1.0.0').panel).toBeUndefined();
  expect(catalog.variant(PANEL_REF).panel).toBeDefined();
  expect(errorFrom(() => panelRefOf(folders, at('panels/review.yaml')))).toMatch(
    /hidden by the scenario/,
  );
});

test('a path stands for a ref only if the catalog would load that file', () => {
  const { folders, at } = panelProject(panelYaml(), {
    'shipped/refund.yaml': panelYaml(),
    'elsewhere/refund.yaml': panelYaml(),
  });
  const errorOf = (file: string) => errorFrom(() => panelRefOf(folders, at(file)));
  expect(panelRefOf(folders, at(PANEL))).toBe(PANEL_REF);
  expect(panelRefOf(folders, 'a/b@1.yaml')).toBe('a/b@1.yaml');
  expect(errorOf('elsewhere/refund.yaml')).toMatch(/is not a panel of the folder .*PANELS_DIR/);
  expect(errorOf('shipped/refund.yaml')).toMatch(/is hidden by/);
  expect(errorOf('panels/refnd.yaml')).toMatch(/no such file \(did you mean ".*refund.yaml"/);
});

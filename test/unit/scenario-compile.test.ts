import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Ajv } from 'ajv';
import { parse } from 'yaml';
import { packageRoot } from '../../lib/config/paths';
import { lintPack } from '../../lib/scenario/checks/lint';
import { publishedSchemas } from '../../lib/scenario/json-schemas';
import {
  errorFrom,
  packYaml,
  project,
  projectWith,
  SCENARIO,
  scenarioYaml,
  templateYaml,
  VERSION,
} from '../support/packs';

const seat = (id: string, agentRef = 'risk-agent', more = {}) => ({
  id,
  role: id,
  agentRef,
  ...more,
});
const kickoff = (message: object) => ({ kickoffTemplate: [{ from: 'risk', ...message }] });
const PROPOSAL = 'macp.modes.decision.v1.ProposalPayload';

test('a template merges maps and replaces lists', () => {
  const { compile } = project({
    [SCENARIO]: scenarioYaml({
      launch: { metadataTemplate: { a: 1, b: 1 } },
      execution: { tags: ['base'] },
    }),
    [`${VERSION}/templates/strict.yaml`]: templateYaml('strict', {
      overrides: {
        launch: { ttlMs: 5, metadataTemplate: { b: '{{ inputs.amount }}' } },
        runtime: { version: 'v2' },
        execution: { tags: ['strict'] },
      },
    }),
  });
  expect(
    compile({ templateId: 'strict', tags: ['mine', 'strict'], runLabel: '{{ inputs.amount }}' })
      .descriptor,
  ).toMatchObject({
    mode: 'sandbox',
    runtime: { kind: 'rust', version: 'v2' },
    session: {
      ttlMs: 5,
      metadata: { a: 1, b: 10, templateId: 'strict', runLabel: '{{ inputs.amount }}' },
    },
    execution: { tags: ['example', 'demo', 'review', 'strict', 'mine'] },
  });
});

test('metadata cannot disguise which scenario and inputs a run has', () => {
  const metadataTemplate = {
    scenarioRef: 'x',
    templateId: 'x',
    compiledBy: 'x',
    inputs: 'x',
    environment: 'staging',
  };
  expect(
    projectWith({ launch: { metadataTemplate } }).compile().descriptor.session.metadata,
  ).toMatchObject({
    scenarioRef: 'demo/review@1.0.0',
    templateId: 'default',
    compiledBy: 'convene',
    inputs: { amount: 10 },
    environment: 'staging',
  });
});

test("policy hints may carry keys for the author's own agents", () => {
  const policyHints = { type: 'majority', escalateAbove: 500 };
  const { compile, problems } = projectWith({ launch: { policyHints } });
  expect([compile().scenario.policyHints, problems()]).toEqual([policyHints, []]);
});

test('people and external agents need no manifest, and are not hosted', () => {
  const participants = [
    seat('risk'),
    seat('officer', 'human'),
    seat('partner', 'theirs', { external: true }),
  ];
  const { scenario, descriptor } = projectWith({ launch: { participants } }).compile();
  expect(scenario.seats.map(({ kind }) => kind)).toEqual(['hosted', 'human', 'external']);
  expect(descriptor.session.metadata?.hostedParticipants).toEqual([
    {
      participantId: 'risk',
      participantMetadata: { role: 'risk', framework: 'custom', agentRef: 'risk-agent' },
    },
  ]);
});

test('every way to write a kickoff gives a typed message', () => {
  const value = { proposal_id: 'p{{ inputs.amount }}' };
  const kickoffTemplate = [
    { kind: 'proposal', payload: value },
    { messageType: 'Proposal', payloadEnvelope: { encoding: 'json', json: value } },
    {
      messageType: 'Proposal',
      payloadEnvelope: { encoding: 'proto', proto: { typeName: PROPOSAL, value } },
    },
    { kind: 'context', payload: { goal: 'decide' } },
  ].map((message) => ({ from: 'fraud', ...message }));
  const proposal = {
    from: 'fraud',
    to: [],
    messageType: 'Proposal',
    typeName: PROPOSAL,
    payload: { proposal_id: 'p10' },
  };
  const signal = {
    messageType: 'Signal',
    payload: { signal_type: 'context', data: { goal: 'decide' } },
  };
  expect(projectWith({ launch: { kickoffTemplate } }).compile().scenario).toMatchObject({
    initiator: 'fraud',
    kickoff: [proposal, proposal, proposal, signal],
  });
});

test.each([
  [kickoff({ messageType: 'Propsal' }), 'did you mean "Proposal"'],
  [kickoff({ messageType: 'Commitment' }), 'cannot be a "Commitment"'],
  [kickoff({ kind: 'hello' }), 'needs a messageType'],
  [
    kickoff({ kind: 'proposal', payload: { optoin: 'x' } }),
    '"optoin" of macp.modes.decision.v1.ProposalPayload is not a field',
  ],
  [
    kickoff({ kind: 'proposal', payloadEnvelope: { proto: { typeName: 'Other', value: {} } } }),
    `carries ${PROPOSAL}, not "Other"`,
  ],
  [
    { initiatorParticipantId: 'risk', ...kickoff({ from: 'frad', kind: 'proposal' }) },
    'sender "frad" is not a participant (did you mean "fraud"?)',
  ],
  [
    {
      modeName: 'macp.mode.task.v1',
      initiatorParticipantId: 'fraud',
      ...kickoff({ messageType: 'TaskRequest' }),
    },
    'only the initiator "fraud"',
  ],
  [
    { modeName: 'macp.mode.handoff.v1', participants: [seat('a')] },
    'needs a participant besides the initiator',
  ],
  [{ modeName: 'macp.mode.decison.v1' }, 'did you mean "macp.mode.decision.v1"'],
  [
    { modeName: 'macp.mode.quorum.v1', policyVersion: 'policy.std.majority' },
    'is for macp.mode.decision.v1',
  ],
  [{ initiatorParticipantId: 'chair' }, 'the initiator "chair" is not a participant'],
  [{ participants: [seat('a'), seat('a')] }, 'two participants have the id "a"'],
  [
    { participants: [seat('a'), { ...seat('b'), allowedKeys: ['x'] }] },
    'allowedKeys is for a seat',
  ],
  [{ participants: [seat('a', 'human'), seat('b')] }, 'the initiator "a" is a person'],
  [
    { modeName: 'macp.mode.task.v1', participants: [seat('a'), seat('b', 'human')] },
    'people take part only in',
  ],
  [{ contextTemplate: { a: '{{ inputs.amonut }}' } }, 'placeholder {{ inputs.amonut }}'],
])('mistake %# fails both the compile and the validation', (launch, reason) => {
  const { compile, problems } = projectWith({ launch });
  expect(errorFrom(compile)).toMatch(/^COMPILATION_ERROR: .*scenario.yaml:\d+:\d+: /);
  expect(errorFrom(compile)).toContain(reason);
  expect(problems()).toEqual([expect.stringContaining(reason)]);
});

test.each([
  [{ scenarioRef: 'demo/review@' }, /^INVALID_SCENARIO_REF/],
  [{ scenarioRef: 'dmeo/review@1.0.0' }, /^SCENARIO_NOT_FOUND: no pack .*did you mean "demo"/],
  [{ scenarioRef: 'demo/..@1.0.0' }, /^SCENARIO_NOT_FOUND/],
  [{ scenarioRef: 'demo/review@9' }, /^VERSION_NOT_FOUND.*it has: 1.0.0/],
  [{ templateId: 'strcit' }, /^TEMPLATE_NOT_FOUND.*did you mean "strict"/],
])('the request %j is refused with its own code', (request, expected) => {
  const { compile } = project({ [`${VERSION}/templates/strict.yaml`]: templateYaml('strict', {}) });
  expect(errorFrom(() => compile(request))).toMatch(expected);
});

test('validation reports every problem in one pass, each in the file that has it', () => {
  const launch = {
    ttlMs: 86_400_001,
    policyVersion: 'policy.defualt',
    initiatorParticipantID: 'risk',
    owner: 'me',
  };
  const { problems } = project({
    [SCENARIO]: scenarioYaml({
      launch,
      inputs: { schema: { properties: { amount: { minimun: 1 } } } },
    }),
    [`${VERSION}/fixtures/a.json`]: '{\n  "amount": "ten"\n}',
    [`${VERSION}/templates/b.yaml`]: templateYaml('b', {
      defaults: { amuont: 1 },
      overrides: { launch: { participants: [seat('risk', 'rsik-agent')] } },
    }),
  });
  expect(problems()).toEqual([
    'a.json:2:3 error: fixture a.json: inputs.amount must be number, not "ten"',
    'scenario.yaml:16:11 warning: unknown keyword "minimun" checks nothing (did you mean "minimum"?)',
    'scenario.yaml:21:5 error: spec.launch.ttlMs is 86400001, but the runtime allows at most 86400000 (24 h)',
    expect.stringMatching(
      /^scenario.yaml:29:5 error: policyVersion .*did you mean "policy.default"/,
    ),
    'scenario.yaml:30:5 error: unknown key "initiatorParticipantID" in spec.launch (did you mean "initiatorParticipantId"?)',
    expect.stringMatching(
      /^scenario.yaml:31:5 warning: unknown key "owner" in spec.launch is ignored/,
    ),
    'b.yaml:7:5 error: template default: unknown input "amuont" (did you mean "amount"?)',
    expect.stringMatching(
      /^b.yaml:13:11 error: participant risk agentRef "rsik-agent" .*did you mean "risk-agent"/,
    ),
  ]);
});

test('lint adds the rules of style', () => {
  const commitments = [
    { id: 'a', title: 'A', description: 'Done.' },
    { id: 'b', title: 'B', description: ' ' },
  ];
  const { catalog } = project({
    'packs/Loud/pack.yaml': packYaml('Loud'),
    [SCENARIO]: `${scenarioYaml({ launch: { commitments } })}    contextTemplate: !include data/used.json\n`,
    [`${VERSION}/templates/few.yaml`]: templateYaml('few', {
      overrides: { launch: { commitments: commitments.slice(0, 1) } },
    }),
    [`${VERSION}/data/used.json`]: '{}',
    [`${VERSION}/data/old/unused.json`]: '{}',
  });
  const problems = catalog.index
    .allPacks()
    .flatMap((pack) => lintPack(pack, catalog, () => undefined));
  expect(problems.map(({ severity, message }) => `${severity}: ${message}`)).toEqual([
    'warning: orphan data file unused.json: no !include refers to it',
    'error: commitment "b" has no description',
    expect.stringMatching(/^warning: template "few" has 1 of the scenario's 2 commitments/),
    'error: pack slug "Loud" is not kebab-case',
  ]);
});

describe('the published JSON Schemas', () => {
  const published = (name: string) =>
    JSON.parse(readFileSync(path.join(packageRoot, 'schemas', name), 'utf8'));

  test.each(Object.entries(publishedSchemas()))(
    '%s is current (npm run schemas)',
    (name, schema) => {
      expect(published(name)).toEqual(schema);
    },
  );

  test('let an editor accept includes and flag a misspelt key', () => {
    const fits = new Ajv({ strict: false }).compile(published('scenario.schema.json'));
    expect(fits(parse(scenarioYaml({ launch: { participants: 'panel.yaml' } })))).toBe(true);
    expect(fits(parse(scenarioYaml({ launch: { ttlMS: 1 } })))).toBe(false);
  });
});

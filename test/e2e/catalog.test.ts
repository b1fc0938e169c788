import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { call, eventOf, clientOf, FRAUD } from '../support/api';
import { startConvene } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const get = async (route: string) => (await call(stack, 'GET', route)).body;
const post = (route: string, body: unknown) => call(stack, 'POST', route, body);

const REFERENCE = 'reference/large-order@1.0.0';
const formOf = (ref: string) =>
  ref.replace(/(.*)\/(.*)@(.*)/, '/packs/$1/scenarios/$2/versions/$3/launch-schema');

async function scenario(...args: string[]): Promise<string> {
  const command = startConvene(['scenario', ...args], stack.env);
  expect([await command.exited, command.output()]).toEqual([0, expect.any(String)]);
  return command.output();
}

async function actionOf(runId: string): Promise<string> {
  await eventOf(clientOf(stack), runId, 'run.completed');
  return (await get(`/runs/${runId}/state`)).decision.current.action;
}

test('the lists describe packs and their scenarios', async () => {
  const summary = {
    scenario: 'large-order',
    name: 'Large Order',
    summary: 'Two specialists look at a large order.',
    versions: ['1.0.0'],
    templates: ['default', 'governed'],
    tags: ['fraud', 'demo'],
    runtimeKind: 'rust',
    agentRefs: ['fraud-agent', 'growth-agent', 'risk-agent'],
    policyVersion: 'policy.default',
    policyHints: { type: 'none' },
  };
  expect(await get('/packs')).toContainEqual({
    slug: 'reference',
    name: 'Reference',
    description: expect.any(String),
    tags: ['fraud', 'demo'],
  });
  expect(await get('/packs/reference/scenarios')).toEqual([summary]);
  expect(await get('/scenarios')).toContainEqual({ packSlug: 'reference', ...summary });
});

test("the launch schema has a template's defaults and overrides", async () => {
  expect(await get(`${formOf(REFERENCE)}?template=governed`)).toMatchObject({
    scenarioRef: REFERENCE,
    templateId: 'governed',
    formSchema: { required: ['transactionAmount'] },
    defaults: { transactionAmount: 150, customerId: 'C-7' },
    participants: [{ id: 'fraud-agent', role: 'fraud', agentRef: 'fraud-agent' }, {}, {}],
    agents: [{ framework: 'langgraph', transportIdentity: 'agent://fraud-agent' }, {}, {}],
    runtime: { kind: 'rust', version: 'v2' },
    launchSummary: {
      ttlMs: 180000,
      policyHints: { type: 'majority' },
      initiatorParticipantId: 'risk-agent',
    },
    expectedDecisionKinds: ['approve', 'step_up', 'decline'],
  });
});

test.each([
  ['/packs/absent/scenarios', 'PACK_NOT_FOUND'],
  ['/packs/..%2Fpacks%2Ffraud/scenarios', 'PACK_NOT_FOUND'],
  ['/agents/constructor', 'AGENT_NOT_FOUND'],
  [formOf('fraud/absent%00@1.0.0'), 'SCENARIO_NOT_FOUND'],
  [formOf('reference/large-order@9'), 'VERSION_NOT_FOUND'],
  [`${formOf(FRAUD)}?template=absent`, 'TEMPLATE_NOT_FOUND'],
])('GET %s is 404 %s', async (route, errorCode) => {
  expect(await get(route)).toMatchObject({ statusCode: 404, errorCode });
});

test('a compile returns the descriptor, initiator and bindings, and dry-run prints the same bytes', async () => {
  const { status, body } = await post('/launch/compile', {
    scenarioRef: REFERENCE,
    inputs: { transactionAmount: 3200 },
  });
  const context = { transactionAmount: 3200 };
  expect(status).toBe(201);
  expect(body).toMatchObject({
    mode: 'sandbox',
    runDescriptor: {
      session: {
        sessionId: body.sessionId,
        metadata: { source: 'example-service', scenarioRef: REFERENCE },
      },
    },
    initiator: {
      participantId: 'risk-agent',
      sessionStart: { intent: 'reference/large-order', context, maxSuspendMs: 60000 },
    },
    executionRequest: {
      session: {
        commitments: [{ id: 'decision-finalized' }],
        participants: [{ role: 'fraud' }, {}, {}],
      },
      kickoff: [
        { messageType: 'Signal' },
        { messageType: 'Proposal', payload: { proposal_id: 'C-7-review' } },
      ],
    },
    scenarioMeta: { sessionContext: context, policyHints: { type: 'none' } },
    display: { title: 'Large Order', templateId: 'default' },
    participantBindings: [
      { participantId: 'fraud-agent', role: 'fraud', agentRef: 'fraud-agent' },
      {},
      {},
    ],
  });

  const printed = await scenario('dry-run', REFERENCE, '--set', 'transactionAmount=3200');
  expect(printed.replaceAll(JSON.parse(printed).sessionId, body.sessionId)).toBe(
    `${JSON.stringify(body, null, 2)}\n`,
  );
});

test.each([
  ['{"scenarioRef": "fraud"}', { errorCode: 'INVALID_SCENARIO_REF' }],
  [
    `{"scenarioRef": "${FRAUD}", "inputs": {"transactionAmount": 0}}`,
    {
      errorCode: 'VALIDATION_ERROR',
      metadata: { errors: [{ instancePath: '/transactionAmount', keyword: 'minimum' }] },
    },
  ],
  [
    `{"scenarioRef": "${FRAUD}", "inputs": {"__proto__": {}}}`,
    { message: expect.stringContaining('__proto__') },
  ],
])('compiling %s is a 400', async (request, error) => {
  expect((await post('/launch/compile', request)).body).toMatchObject({
    statusCode: 400,
    ...error,
  });
});

test("a reference pack runs under its own policy file, and counts in its agents' metrics", async () => {
  const { body: compiled } = await post('/launch/compile', {
    scenarioRef: REFERENCE,
    templateId: 'governed',
  });
  const { body: run } = await post('/runs', compiled.runDescriptor);
  expect(await actionOf(run.runId)).toBe('approve');

  const agent = await get('/agents/growth-agent');
  expect(agent.scenarios).toEqual(expect.arrayContaining([FRAUD, REFERENCE]));
  expect(agent.metrics.runs).toBeGreaterThan(0);
  expect(agent.metrics.averageConfidence).toBeGreaterThan(0);
  expect(await get('/agents')).toContainEqual(
    expect.objectContaining({ agentRef: 'growth-agent', framework: 'langchain' }),
  );
});

test('what `new` writes runs to a decision without a restart', async () => {
  await scenario('new', 'quickstart', 'my-sample');
  const { body } = await post('/examples/run', {
    scenarioRef: 'quickstart/my-sample@1.0.0',
    inputs: { sampleField: 'hello' },
  });
  expect(await actionOf(body.sessionId)).toBe('step_up');
});

test('a broken pack is reported with its line while the others work', async () => {
  const folder = path.join(stack.packsDir, 'half-written');
  mkdirSync(folder);
  try {
    writeFileSync(path.join(folder, 'pack.yaml'), 'kind: ScenarioPack\nkind: ScenarioPack\n');
    expect(await get('/catalog/problems')).toContainEqual({
      severity: 'error',
      message: 'duplicate key "kind", first on line 1',
      file: expect.stringMatching(/half-written\/pack.yaml$/),
      line: 2,
      column: 1,
    });
    expect(await get('/packs/half-written/scenarios')).toMatchObject({
      statusCode: 500,
      errorCode: 'INVALID_PACK_DATA',
    });
    const slugs = (await get('/packs')).map(({ slug }: { slug: string }) => slug);
    expect([slugs.includes('fraud'), slugs.includes('half-written')]).toEqual([true, false]);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

import { randomUUID } from 'node:crypto';
import { version } from '../../package.json';
import { call, clientOf, eventOf } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { sharedStack } from '../support/stack';

const DECISION = 'macp.mode.decision.v1';
const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const get = async (path: string) => (await call(stack, 'GET', path)).body;

/** A run that commits to `action`, or stays open without one. */
async function runSession(metadata: Record<string, string>, action?: string, mode = 'live' as any) {
  const { runId } = await client.startRun({ ...externalDescriptor({ metadata }), mode });
  await direct.open(runId);
  await eventOf(client, runId, 'proposal.created');
  if (!action) return client.getRun(runId);
  await direct.commit(runId, action);
  return client.finished(runId);
}

describe('the dashboard', () => {
  test('sums and charts the runs that a filter picks', async () => {
    const labels = { environment: randomUUID(), scenarioRef: 'a/Loans@1', sourceRef: 'loans' };
    const [approved, declined, open, dropped] = await Promise.all([
      runSession(labels, 'approve'),
      runSession(labels, 'decline', 'sandbox'),
      runSession(labels),
      runSession({ ...labels, scenarioRef: 'a/cards@1', sourceRef: 'cards' }),
    ]);
    await client.cancelRun(dropped.id);
    await client.finished(dropped.id);

    const overview = `/dashboard/overview?environment=${labels.environment}`;
    const { kpis, charts, recentRuns, runtimeHealth } = await get(`${overview}&window=15m`);
    const durations = [approved, declined].map(({ metadata }) => metadata.durationMs!);
    expect(kpis).toMatchObject({
      totalRuns: 4,
      activeRuns: 1,
      suspendedRuns: 0,
      completedRuns: 2,
      cancelledRuns: 1,
      avgDurationMs: Math.round((durations[0]! + durations[1]!) / 2),
      p99DurationMs: Number(Math.max(...durations).toPrecision(2)),
    });
    expect(charts.decisionsByAction).toEqual({ labels: ['approve', 'decline'], data: [1, 1] });
    expect(charts.perScenario).toEqual({ labels: ['loans', 'cards'], data: [3, 1] });
    expect(charts.runVolume.labels[0]).toMatch(/T\d\d:\d\d:00\.000Z$/);
    expect(recentRuns.map(({ id }: any) => id)).not.toContain(declined.id);
    expect(runtimeHealth).toMatchObject({ ok: true, runtimeKind: 'rust' });

    expect((await get(`${overview}&scenarioRef=loans&range=30d`)).kpis.totalRuns).toBe(3);
    expect((await get(`${overview}&to=2020-01-01`)).kpis).toMatchObject({
      totalRuns: 0,
      avgDurationMs: null,
    });
    await client.cancelRun(open.id);
  });

  test.each([
    ['window=2h', /window.*"15m"/],
    ['from=2026-02-01&to=2026-01-01', /from.*later/],
  ])('refuses %s', async (query, message) => {
    expect(await get(`/dashboard/overview?${query}`)).toMatchObject({
      statusCode: 400,
      message: expect.stringMatching(message),
    });
  });

  test('shows what each agent did', async () => {
    const judge = `judge-${randomUUID()}`;
    const participants = ['chair', judge];
    const descriptor = externalDescriptor({ participants: participants.map((id) => ({ id })) });
    const { runId } = await client.startRun(descriptor);
    await direct.open(runId, { participants });
    const evaluation = { proposalId: 'p1', recommendation: 'APPROVE', confidence: 0.8 };
    await direct.send(runId, judge, 'Evaluation', evaluation);
    await direct.commit(runId);
    await client.finished(runId);
    expect(await get('/dashboard/agents/metrics')).toContainEqual(
      expect.objectContaining({
        participantId: judge,
        runs: 1,
        messages: 1,
        averageConfidence: 0.8,
      }),
    );
  });
});

test('Prometheus sees a finished run in the histogram of its status and mode', async () => {
  const labels = `terminal_status="completed",mode_name="${DECISION}"`;
  const valueOf = (text: string, series: string) =>
    Number(
      text
        .split('\n')
        .find((line) => line.startsWith(series))
        ?.split(' ')[1] ?? 0,
    );
  const count = `macp_run_duration_seconds_count{${labels}}`;
  const before = await get('/metrics');
  await runSession({}, 'approve');
  const after = await get('/metrics');

  expect(valueOf(after, count)).toBeGreaterThan(valueOf(before, count));
  expect(valueOf(after, `macp_run_duration_seconds_bucket{le="+Inf",${labels}}`)).toBe(
    valueOf(after, count),
  );
  expect(after).toContain('# TYPE macp_run_duration_seconds histogram');
  expect(after).toContain('route="/runs/:id"');
});

test('the runtime describes itself', async () => {
  const manifest = await get('/runtime/manifest');
  expect(manifest.supportedModes).toContain(DECISION);
  expect(await get('/runtime/health')).toMatchObject({ ok: true, manifest });
  const modes = await get('/runtime/modes');
  expect(modes.map(({ mode }: any) => mode).sort()).toEqual(manifest.supportedModes.sort());
  expect(modes.find(({ mode }: any) => mode === DECISION).messageTypes).toContain('Vote');
  expect(await get('/runtime/roots')).toEqual([]);
});

test('the API reports the Temporal UI address and whether Jaeger is configured', async () => {
  const { temporalUiUrl } = stack.stackFile();
  expect(await get('/info')).toMatchObject({ version, temporalUiUrl, jaegerConfigured: false });
  expect(await get('/api/jaeger/services')).toMatchObject({
    statusCode: 502,
    message: expect.stringContaining('JAEGER_BASE_URL'),
  });
});

test('a run joins the trace of its request, even where nothing is exported', async () => {
  const traceId = randomUUID().replaceAll('-', '');
  const start = async (traceparent: string) => {
    const { body } = await call(stack, 'POST', '/runs', externalDescriptor(), { traceparent });
    await client.cancelRun(body.runId);
    return body.traceId;
  };
  expect(await start(`00-${traceId}-00f067aa0ba902b7-01`)).toBe(traceId);
  expect(await start(`00-${'0'.repeat(32)}-00f067aa0ba902b7-01`)).toMatch(/^(?!0+$)[0-9a-f]{32}$/);
});

describe('policies', () => {
  const POLICIES = '/runtime/policies';
  const fresh = () => ({
    policyId: `policy.${randomUUID()}`,
    mode: DECISION,
    description: 'Everyone agrees',
    rules: { voting: { algorithm: 'unanimous' } },
  });

  test('a registered policy applies to sessions, until it is deleted', async () => {
    const policy = fresh();
    const { policyId } = policy;
    expect(await call(stack, 'POST', POLICIES, policy)).toMatchObject({
      status: 201,
      body: { ok: true },
    });
    expect((await call(stack, 'POST', POLICIES, policy)).status).toBe(409);
    expect(await get(`${POLICIES}/${policyId}`)).toMatchObject({ ...policy, source: 'api' });
    const sessionId = randomUUID();
    await direct.open(sessionId, { policyVersion: policyId });
    await direct.send(sessionId, 'member', 'Vote', { proposalId: 'p1', vote: 'REJECT' });
    await expect(direct.commit(sessionId, 'approve', { policyVersion: policyId })).rejects.toThrow(
      'POLICY_DENIED',
    );

    expect((await call(stack, 'DELETE', `${POLICIES}/${policyId}`)).body).toEqual({ ok: true });
    expect((await get(`${POLICIES}/${policyId}`)).errorCode).toBe('POLICY_NOT_FOUND');
    await expect(direct.open(randomUUID(), { policyVersion: policyId })).rejects.toThrow(
      'UNKNOWN_POLICY_VERSION',
    );
    const { data } = await get(`/audit?resource=policy&resourceId=${policyId}`);
    expect(data.map(({ action }: any) => action).sort()).toEqual([
      'policy.delete',
      'policy.register',
    ]);
  });

  test('file and built-in policies are listed, by mode, and cannot be deleted', async () => {
    const sources = async (mode: string) =>
      Object.fromEntries(
        (await get(`${POLICIES}?mode=${mode}`)).map((each: any) => [each.policyId, each.source]),
      );
    expect(await sources(DECISION)).toMatchObject({
      'policy.default': 'built-in',
      'policy.fraud.unanimous': 'file',
    });
    expect(Object.keys(await sources('macp.mode.task.v1'))).not.toContain('policy.fraud.unanimous');
    const deleting = async (id: string) =>
      (await call(stack, 'DELETE', `${POLICIES}/${id}`)).status;
    const ids = ['policy.default', 'policy.fraud.unanimous', 'policy.unknown'];
    expect(await Promise.all(ids.map(deleting))).toEqual([409, 409, 404]);
  });

  test.each([
    [{ policyId: ' ' }, /policyId: must not be blank/],
    [{ policyId: 'policy.default' }, /built-in/],
    [{ policyId: 'policy.std.mine' }, /runtime refused/],
    [{ schemaVersion: 0 }, /schemaVersion/],
    [{ rules: [] }, /rules/],
    [{ rules: { voting: { algorithm: 'weighted' } } }, /weights/],
    [{ rules: { voting: { algorithm: 'supermajority' } } }, /above 0.5/],
    [{ rules: { commitment: { authority: 'designated_role' } } }, /designated_roles/],
    [{ rules: { colour: 'red' } }, /unknown key "colour"/],
  ])('%j is refused, and not stored', async (change, message) => {
    const policy = { ...fresh(), ...change };
    const { status, body } = await call(stack, 'POST', POLICIES, policy);
    expect([status, body.message]).toEqual([400, expect.stringMatching(message)]);
    expect(await get(POLICIES)).not.toContainEqual(
      expect.objectContaining({ policyId: policy.policyId, source: 'api' }),
    );
  });
});

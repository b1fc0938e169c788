import { checkRequest } from '../../lib/arp/check-request';
import type { Connection } from '../../lib/arp/connections';
import { readEnvelope, readMessage, signMessage } from '../../lib/arp/envelope';
import { applyObligations, checkObligations } from '../../lib/arp/obligations';
import { runReply } from '../../lib/arp/reply-body';
import { createLogger } from '../../lib/config/log';
import { ALPHA, BETA, privateKeyOf } from '../support/arp-messaging';
import { vector } from '../support/arp-vectors';
import { panelProject, panelYaml } from '../support/panel-files';
import { newPng } from '../support/photo-panel';

const envelopes = vector('envelopes');
const { token } = vector('connection-token');

describe('envelopes', () => {
  test.each([
    ['request', BETA],
    ['allowReply', ALPHA],
    ['denyReply', ALPHA],
    ['revokedReply', ALPHA],
  ])('%s is signed as in the vectors, byte for byte', (name, { agentDid, agentSeedHex }) => {
    const signer = { keyId: `${agentDid}#key-1`, agentKey: privateKeyOf(agentSeedHex) };
    expect(signMessage(signer, envelopes[name].payload)).toBe(envelopes[name].compact);
  });

  test("the vectors' request is read at its own time, and refused later", () => {
    const { payload, compact } = envelopes.request;
    const { jws, sender } = readEnvelope(compact);
    const read = () => readMessage(jws, { sender, recipient: ALPHA.agentDid });
    const now = jest.spyOn(Date, 'now').mockReturnValue(payload.created_time * 1000);
    expect(read()).toEqual(payload);
    now.mockReturnValue((payload.created_time + 301) * 1000);
    expect(read).toThrow('"created_time" is 301 s in the past');
    now.mockRestore();
  });
});

describe('obligations', () => {
  const result = {
    outcome: 'pay',
    fields: { amount: 5, payees: [{ name: 'Ann Lee', iban: 'DE12' }] },
    reason: 'Call 555-0100.',
  };
  const apply = (...list: [string, object][]) =>
    applyObligations(result, list.map(([type, params]) => ({ type, params })) as never);

  test("those of the catalogue's scopes are accepted", () => {
    const scopes = Object.values<any>(vector('compiled-scopes'));
    expect(() => checkObligations(scopes.flatMap((scope) => scope.obligations))).not.toThrow();
  });

  test.each([
    ['require_principal_confirmation', {}, 'cannot be kept'],
    ['constructor', {}, 'cannot be kept'],
    ['rate_limit', { max: '{{max}}', window: 'hour' }, '"max" must be a whole number'],
    ['rate_limit', { max: 1, window: 'year' }, '"window" must be second'],
    ['redact_fields', { fields: 'reason' }, '"fields" must be a list'],
    ['redact_fields', { fields: ['{{fields}}'] }, '"fields" must be a list'],
    ['redact_fields_except', {}, '"fields" must be a list'],
    ['redact_regex', { pattern: '(' }, '"pattern" must be a regular expression'],
    ['audit_level', undefined, 'needs an object'],
  ])('%s with %j is refused', (type, params, message) => {
    expect(() => checkObligations([{ type, params }])).toThrow(message);
  });

  test('paths are counted from the top, and through lists', () => {
    const fields = ['reason', 'fields.payees.iban', 'amount'];
    expect(apply(['redact_fields', { fields }])).toEqual({
      outcome: 'pay',
      fields: { amount: 5, payees: [{ name: 'Ann Lee' }] },
    });
    const allowlist = ['outcome', 'fields.payees.name', 'reason.length'];
    expect(apply(['redact_fields_except', { allowlist }])).toEqual({
      outcome: 'pay',
      fields: { payees: [{ name: 'Ann Lee' }] },
    });
  });

  test('a summary holds nothing that a later obligation redacts, and marks survive', () => {
    const applied = apply(
      ['insert_watermark', { to: 'beta' }],
      ['no_downstream_share', {}],
      ['summarize_only', { max_words: '{{max_tokens}}' }],
      ['aggregate_only', {}],
      ['redact_regex', { pattern: '\\d+-\\d+' }],
      ['redact_fields', { fields: ['fields.amount'] }],
    );
    expect(applied).toEqual({
      summary: '{"outcome":"pay","fields":{"payees":{"count":1}},"reason":"Call [redacted]."}',
      _obligation: 'summarize_only',
      max_words: 50,
      _watermark: { to: 'beta' },
      _no_downstream_share: true,
    });
  });

  test('a result is withheld if a pattern takes too long', () => {
    const obligations = [{ type: 'redact_regex', params: { pattern: '(a+)+$' } }];
    const connection = { id: 'conn_slow', token: { obligations } } as unknown as Connection;
    const decision = { action: 'pay', reasons: [`${'a'.repeat(60)}!`] };
    const reply = runReply(connection, { progress: { status: 'completed', decision } } as never);
    expect(reply).toMatchObject({ result: { error: { code: 'obligation_failed' } } });
  });
});

describe('the policy', () => {
  const ALL = 'permit (principal, action, resource)';
  const REFUND = 'permit (principal, action == Action::"decide", resource == Panel::"refund")';
  const inputs = { n: { type: 'number', default: 900 }, photo: { type: 'file', optional: true } };

  function check(policy: string, changes: object = {}, role = 'subject') {
    const { catalog } = panelProject(panelYaml({ inputs }));
    const connection = { id: 'conn_test', role, token: { ...token, cedar_policies: [policy] } };
    const body = { action: 'decide', resource: 'Panel:refund', inputs: { n: 1 }, ...changes };
    const deps = { catalog, log: createLogger({ LOG_LEVEL: 'silent' }) };
    return checkRequest(deps, connection as Connection, { ...envelopes.request.payload, body });
  }
  const isAllowed = (...args: Parameters<typeof check>) => check(...args).verdict.isAllowed;

  test("the vectors' request is allowed, and is told what Convene serves", () => {
    const checked = check(token.cedar_policies.join('\n'), envelopes.request.payload.body);
    expect(checked.verdict).toMatchObject({ isAllowed: true, policiesFired: ['policy0'] });
    expect(checked.error).toMatchObject({ code: 'unsupported_request' });
  });

  test('only the granted action, resource and direction are allowed', () => {
    expect(isAllowed(`${REFUND};`)).toBe(true);
    expect(isAllowed(`${REFUND};`, { resource: { type: 'Panel', id: 'refund' } })).toBe(true);
    for (const changes of [
      { action: 'delete' },
      { action: 7 },
      { resource: 'Panel:other' },
      { resource: 'no type:\ud800' },
      { resource: [] },
    ])
      expect(isAllowed(`${REFUND};`, changes)).toBe(false);
    expect(isAllowed(`${ALL};`, {}, 'audience')).toBe(false);
  });

  test("our facts replace the caller's claims, and include defaults", () => {
    const small = `${REFUND} when { context.inputs.n < 100 };`;
    expect(isAllowed(small)).toBe(true);
    expect(isAllowed(small, { inputs: {}, context: { inputs: { n: 1 } } })).toBe(false);
    const claimed = { resource: { type: 'Panel', id: 'refund', attrs: { isOpen: true } } };
    expect(isAllowed(`${ALL} when { resource.isOpen };`, claimed)).toBe(false);
    const context = { presented_vcs: ['adult'], time: { unix: 1 } };
    expect(isAllowed(`${ALL} when { context.time.unix < 2 };`, { context })).toBe(false);
    expect(isAllowed(`${ALL} when { context.presented_vcs.contains("adult") };`, { context })).toBe(
      false,
    );
  });

  test('a forbid that cannot be evaluated denies', () => {
    const policy = `${ALL}; forbid (principal, action, resource) when { context.inputs.n > 100 };`;
    expect(check(policy, { inputs: { n: 500.5 } }).verdict).toMatchObject({
      isAllowed: false,
      failures: [{ policyId: 'policy1', message: expect.stringContaining('decimal') }],
    });
    expect(check(policy, { inputs: { n: 500 } }).verdict.failures).toBeUndefined();
  });

  test.each([
    'Scenario:panels/refund',
    'Scenario:panels/refund@1.0.0',
    'Scenario:panels/refund@latest',
  ])('a rule about a panel holds for %s', (resource) => {
    expect(check(`${ALL};`, { resource }).run).toBeDefined();
    expect(isAllowed(`${ALL} unless { resource == Panel::"refund" };`, { resource })).toBe(false);
  });

  test('knowledge.query runs the panel of its name, if the policy names it', () => {
    const [scope] = vector('compiled-scopes')['knowledge.query'].cedar_policies;
    const policy = scope.replace('decisions', 'refund');
    const query = { action: 'query', resource: 'KnowledgeBase:refund', inputs: undefined, n: 5 };
    const { run } = check(policy, { ...query, trace: 'x', context: { requested_tokens: 10 } });
    expect(run!.plan.scenario.inputs).toEqual({ n: 5 });
    expect(isAllowed(policy, { ...query, context: { requested_tokens: 9000 } })).toBe(false);
    expect(check(`${ALL};`, query).error).toMatchObject({ code: 'unsupported_request' });
  });

  test('only the policy makes a run live', () => {
    const modeOf = (...args: Parameters<typeof check>) => check(...args).run!.plan.descriptor.mode;
    expect(modeOf(`${ALL};`, { mode: 'live', context: { mode: 'live' } })).toBe('sandbox');
    const policy = `${ALL}; @mode("live") ${REFUND} when { context.inputs.n < 100 };`;
    expect(modeOf(policy)).toBe('live');
    expect(modeOf(policy, { inputs: { n: 100 } })).toBe('sandbox');
  });

  test('errors are told only to an allowed caller, and name no other panel', () => {
    expect(check(`${ALL};`, { inputs: { m: 1 } }).error).toMatchObject({
      code: 'invalid_inputs',
      message: expect.stringContaining('unknown input "m"'),
    });
    expect(check(`${ALL};`, { resource: 'Panel:refnud' }).error).toEqual({
      code: 'not_found',
      message: 'There is no "Panel:refnud".',
    });
    expect(check(`${REFUND};`, { resource: 'Panel:refnud' }).error).toBeUndefined();
  });

  test('a file must come with its content', () => {
    const png = newPng();
    const { run, files } = check(`${ALL};`, {
      inputs: { photo: { data: png.toString('base64') } },
    });
    expect(files).toEqual([{ mediaType: 'image/png', content: png }]);
    const { photo } = run!.plan.scenario.inputs;
    expect(photo).toMatchObject({ size: png.length });
    expect(check(`${ALL};`, { inputs: { photo } }).error).toMatchObject({ code: 'invalid_inputs' });
  });
});

// Convene is the vectors' alpha, and a plain agent is their beta.
import { randomUUID } from 'node:crypto';
import { appendAudit, readAudit, verifyAudit } from '../../lib/arp/audit';
import { findConnection } from '../../lib/arp/connections';
import { advanceRequest } from '../../lib/arp/dispatcher';
import { receiveMessage } from '../../lib/arp/inbox';
import { revokeConnection, setConnectionStatus } from '../../lib/arp/revoke';
import { askOverArp } from '../../lib/arp/seat';
import { initIdentity } from '../../lib/arp/setup';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import type { RemoteRequest } from '../../lib/remote/protocol';
import { listActionRows } from '../../lib/store/actions';
import { insertConnectionRow, type ConnectionRow } from '../../lib/store/arp-connections';
import { appendEvents } from '../../lib/store/runs/append';
import { startRetention } from '../../workers/retention';
import { ALPHA, BETA, startPlainAgent } from '../support/arp-messaging';
import { vector } from '../support/arp-vectors';
import { storedRun } from '../support/gateway';
import { panelProject, panelYaml } from '../support/panel-files';
import { until } from '../support/processes';
import { decidedRun, sampleHeader } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const envelopes = vector('envelopes');
const { token } = vector('connection-token');
const { body: LIST } = envelopes.request.payload;
const ID = token.connection_id;
const permit = (action: string, resource: string) =>
  `permit (principal, action == Action::"${action}", resource == ${resource});`;

onBothDatabases((stores) => {
  let beta: Awaited<ReturnType<typeof startPlainAgent>>;
  let deps: any;

  const connect = (changes: object = {}, row: Partial<ConnectionRow> = {}) =>
    insertConnectionRow(stores.store, {
      id: { ...token, ...changes }.connection_id,
      role: 'subject',
      peer: BETA.agentDid,
      peer_principal: BETA.ownerDid,
      token: JSON.stringify({ ...token, ...changes }),
      status: 'active',
      reason: null,
      expires_at: Date.parse(token.expires),
      created_at: Date.now(),
      revoked_at: null,
      ...row,
    });
  const receive = (compact: string, store = stores.store) =>
    receiveMessage({ ...deps, store }, compact);
  const chain = (id = ID) => readAudit(stores.store, id, { fromSeq: 0, limit: 100 });
  const requests = () => stores.store.db.selectFrom('arp_requests').selectAll().execute();
  async function replyTo(body: object, changes: object = {}) {
    await advanceRequest(deps, (await receive(beta.envelope(body, changes))).requestId!);
    return beta.received.at(-1);
  }

  beforeEach(async () => {
    beta = await startPlainAgent();
    const config = loadConfig({
      CONVENE_SECRETS_KEY: 'k'.repeat(32),
      CONVENE_ARP_PEERS: `${BETA.agentDid}=${beta.url}`,
    });
    const { catalog } = panelProject(panelYaml());
    deps = { store: stores.store, config, catalog, log: createLogger({ LOG_LEVEL: 'silent' }) };
    await initIdentity(deps, { domain: 'alpha.example', agentKey: ALPHA.agentSeedHex });
  });
  afterEach(() => beta.close());

  test("the audit chain has the vector's hashes, takes concurrent writers, and shows tampering", async () => {
    const { store } = stores;
    const entries = vector('audit-chain');
    for (const { seq, prev_hash, self_hash, ...entry } of entries)
      await appendAudit(store, ID, entry);
    expect(await chain()).toEqual(entries);

    const writers = [store, await stores.open()];
    // Two SQLite connections in one thread would wait for each other.
    const count = store.backend.name === 'sqlite' ? 1 : 2;
    const entry = { msg_id: 'm', decision: 'allow' } as const;
    await Promise.all([0, 1, 2, 3, 4, 5].map((n) => appendAudit(writers[n % count]!, ID, entry)));
    expect(await verifyAudit(store, ID)).toMatchObject({ isIntact: true, length: 9 });

    const altered = JSON.stringify({ ...entries[1], decision: 'allow' });
    await store.db.updateTable('arp_audit').set({ entry: altered }).where('seq', '=', 1).execute();
    await store.db.deleteFrom('arp_audit').where('seq', '=', 4).execute();
    expect((await verifyAudit(store, ID)).problems).toEqual([
      'Entry 1 was altered: it does not match its hash.',
      'Entry 4 is missing.',
    ]);
  });

  test('a stranger is refused before anything is fetched, and a peer is checked strictly', async () => {
    const codeOf = (compact: string) => receive(compact).catch(({ arpCode }) => arpCode);
    expect(await codeOf(beta.envelope(LIST, { to: ['did:web:peer'] }))).toBe('unknown_peer');
    expect(beta.documentFetches).toBe(0);

    await connect();
    for (const name of ['notAJws', 'wrongKey'])
      expect(await codeOf(envelopes[name].compact)).toBe(envelopes[name].answer.body.error.code);
    const now = Date.now() / 1000;
    for (const changes of [
      { to: ['did:web:other.example'] },
      { to: ALPHA.agentDid },
      { from: 'did:web:other.example' },
      { created_time: now - 3600 },
      { created_time: now + 3600 },
      { created_time: undefined },
      { id: 'a\0b' },
      { body: [] },
    ])
      expect(await codeOf(beta.envelope(LIST, changes))).toBe('invalid_envelope');

    await connect({ connection_id: 'conn_other' }, { peer: 'did:web:other.example' });
    for (const connection_id of ['conn_other', 'conn_unknown', undefined, 7, 'a\0'])
      await receive(beta.envelope({ ...LIST, connection_id }));
    expect(await requests()).toEqual([]);
  });

  test("a peer's new key is fetched when its signature fails", async () => {
    await connect();
    await receive(beta.envelope(LIST));
    beta.keys = ALPHA;
    await receive(beta.envelope(LIST));
    await receive(beta.envelope(LIST));
    expect([(await requests()).length, beta.documentFetches]).toEqual([3, 2]);
  });

  test('denials and their audit entries are those of the vectors', async () => {
    await connect();
    const expected = (name: string) => ({
      ...envelopes[name].payload,
      created_time: expect.any(Number),
    });
    const { body, ...allowed } = expected('allowReply');
    expect(await replyTo(LIST, { id: 'msg-allow' })).toMatchObject(allowed);
    const denied = await replyTo({ ...LIST, action: 'delete' }, { id: 'msg-deny' });
    expect(denied).toEqual(expected('denyReply'));
    await revokeConnection(stores.store, ID, 'done');
    expect(await replyTo(LIST, { id: 'msg-revoked' })).toEqual(expected('revokedReply'));

    // The reference gives a denial by the policy no reason.
    const entries = structuredClone(vector('audit-chain'));
    entries[1].reason = `policy_denied: "delete" on "${LIST.resource}"`;
    for (const { seq, timestamp, prev_hash, self_hash, ...entry } of entries)
      expect(await chain()).toContainEqual(expect.objectContaining(entry));
  });

  test('a suspended or expired connection, or one in the other direction, is denied', async () => {
    await connect({ connection_id: 'conn_paused' }, { status: 'suspended' });
    await connect({ connection_id: 'conn_ended' }, { expires_at: Date.now() });
    await connect({ connection_id: 'conn_ours' }, { role: 'audience' });
    const reasons = [];
    for (const connection_id of ['conn_paused', 'conn_ended', 'conn_ours'])
      reasons.push((await replyTo({ ...LIST, connection_id })).body.reason);
    expect(reasons).toEqual(['connection_suspended', 'connection_expired', 'policy_denied']);
  });

  test('a rate limit and repeated ids hold across processes, for each connection', async () => {
    await connect();
    await connect({ connection_id: 'conn_second' });
    const other = stores.store.backend.name === 'sqlite' ? stores.store : await stores.open();
    const messages = [...Array(12).keys()].map((n) => beta.envelope(LIST, { id: `m${n}` }));
    await Promise.all(messages.flatMap((each) => [receive(each), receive(each, other)]));
    const verdicts = (await chain()).filter(({ msg_id }) => !msg_id.endsWith('.reply'));
    const reasons = verdicts.map(({ decision, reason }) => decision === 'deny' && reason);
    expect(reasons).toEqual([...Array(10).fill(false), 'rate_limited', 'rate_limited']);

    const reply = await replyTo({ ...LIST, connection_id: 'conn_second' }, { id: 'm0', thid: 't' });
    expect(reply).toMatchObject({ id: 'm0.reply', thid: 't', body: { decision: 'allow' } });
  });

  test('a reply is tried again, and turns into a denial once the connection has ended', async () => {
    await connect();
    const retry = async () => {
      await stores.store.db.updateTable('arp_requests').set({ due_at: 0 }).execute();
      await advanceRequest(deps, (await requests())[0]!.id);
    };
    beta.receipt.status = 400;
    await replyTo(LIST);
    await retry();
    await revokeConnection(stores.store, ID, 'done');
    beta.receipt.status = 200;
    await retry();
    await retry();
    expect(beta.received.map(({ body }) => body.decision)).toEqual(['allow', 'allow', 'deny']);
    expect(await requests()).toMatchObject([{ status: 'answered', content: null, due_at: null }]);
  });

  test('retention purges a finished request once no rate limit counts it', async () => {
    await connect();
    for (const id of ['old', 'counted']) await replyTo(LIST, { id });
    await receive(beta.envelope(LIST, { id: 'unanswered' }));
    for (const [id, days] of Object.entries({ old: 31, counted: 29, unanswered: 31 })) {
      const row = stores.store.db.updateTable('arp_requests').where('msg_id', '=', id);
      await row.set({ received_at: Date.now() - days * 86_400_000 }).execute();
    }
    const stop = startRetention({ ...deps, config: loadConfig({ CONVENE_RETENTION_DAYS: '1' }) });
    await until(async () => (await requests()).length < 3).finally(stop);
    const kept = (await requests()).map(({ msg_id }) => msg_id);
    expect(kept.sort()).toEqual(['counted', 'unanswered']);
  });

  test.each([
    ['active', 'pending'],
    ['suspended', 'skipped'],
  ] as const)(
    'the action of a run that decides while its connection is %s is %s',
    async (state, status) => {
      const { store } = stores;
      await connect({ cedar_policies: [permit('decide', 'Panel::"refund"')] });
      const body = { ...LIST, action: 'decide', resource: 'Panel:refund', inputs: { n: 1 } };
      await receive(beta.envelope(body));
      await setConnectionStatus(store, ID, state);

      const runId = (await requests())[0]!.run_id!;
      const { compile } = panelProject(panelYaml({ then: { pay: { post: beta.url } } }));
      const header = { ...sampleHeader(), runId, plan: compile({ n: 1 }, { mode: 'live' }) };
      await appendEvents(store, { runId, header, events: decidedRun(header, 'pay').events });
      expect(await listActionRows(store, runId)).toMatchObject([{ status }]);
    },
  );

  describe('a seat', () => {
    const ANSWER = { outcome: 'pay', reason: 'Fine.' };
    const connectAsCaller = (connection_id = ID, resource = 'KnowledgeBase::"faq"') =>
      connect({ connection_id, cedar_policies: [permit('query', resource)] }, { role: 'audience' });
    async function seatRequest(changes: Partial<RemoteRequest> = {}): Promise<RemoteRequest> {
      const { runId } = await storedRun(stores.store);
      return {
        ...deps,
        seatCase: { runId, inputs: { n: 1 } },
        files: {},
        address: BETA.agentDid,
        idempotencyKey: randomUUID(),
        signal: new AbortController().signal,
        onAbandon: () => undefined,
        ...changes,
      };
    }
    const failureOf = (request: RemoteRequest) =>
      askOverArp(request).then(undefined, ({ code, message }) => `${code} ${message}`);

    test('takes the first reply of its own thread, from any process, after a restart', async () => {
      await connectAsCaller();
      await connect({ connection_id: 'conn_other' });
      const stopping = new AbortController();
      const request = await seatRequest({ context: { requested_tokens: 5 } });
      const first = failureOf({ ...request, signal: stopping.signal });
      const { id, body } = await beta.message(0);
      expect(id).toBe(request.idempotencyKey);
      expect(body).toMatchObject({
        connection_id: ID,
        action: 'query',
        resource: 'KnowledgeBase:faq',
        context: { requested_tokens: 5 },
        inputs: { n: 1 },
      });
      stopping.abort();
      await first;

      const api = await stores.open();
      const wrong = { connection_id: ID, decision: 'allow', result: { outcome: 'hold' } };
      await receive(beta.reply('another thread', wrong), api);
      await receive(beta.reply(id, { ...wrong, connection_id: 'conn_other' }), api);
      await receive(beta.reply(id, { ...wrong, result: ANSWER }), api);
      await receive(beta.reply(id, wrong), api);
      expect(await askOverArp(request)).toEqual(ANSWER);
      expect((await chain()).map(({ reason }) => reason!.split(' ')[0])).toEqual([
        'request_sent',
        'reply_unexpected',
        'reply_received',
      ]);
    });

    test('takes connection_revoked as notice, and then sends nothing', async () => {
      await connectAsCaller();
      const api = await stores.open();
      // The denial arrives just after the seat has found no reply.
      const db = stores.store.db.withPlugin({
        transformQuery: ({ node }) => node,
        async transformResult({ result }) {
          const { id, status } = result.rows[0] ?? {};
          if (status === 'waiting')
            await receive(beta.reply(String(id), envelopes.revokedReply.payload.body), api);
          return result;
        },
      });
      const request = await seatRequest({ store: { ...stores.store, db } });
      expect(await failureOf(request)).toMatch(/^ARP_DENIED .* connection_revoked/);
      expect(await findConnection(stores.store, ID)).toMatchObject({ state: 'revoked' });
      expect(await failureOf(await seatRequest())).toMatch(/^ARP_NOT_CONNECTED .* is revoked/);
      expect(beta.received).toHaveLength(1);
    });

    test('must be told which of several grants to use, and reads a denial in a receipt', async () => {
      await connect();
      expect(await failureOf(await seatRequest())).toMatch(/^ARP_NOT_CONNECTED No connection/);
      await connectAsCaller('conn_first', 'Panel::"a"');
      await connectAsCaller('conn_second', 'Panel::"b"');
      expect(await failureOf(await seatRequest())).toMatch(/^INVALID_CONFIG .*"resource"/);
      beta.receipt.body = { ok: true, decision: 'deny', reason: 'policy_denied' };
      expect(await failureOf(await seatRequest({ resource: 'Panel:a' }))).toMatch(/^ARP_DENIED/);
      expect(beta.received).toMatchObject([{ body: { connection_id: 'conn_first' } }]);
    });
  });
});

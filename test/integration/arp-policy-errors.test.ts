import { readAudit } from '../../lib/arp/audit';
import { receiveMessage } from '../../lib/arp/inbox';
import { initIdentity } from '../../lib/arp/setup';
import { loadConfig } from '../../lib/config';
import { insertConnectionRow } from '../../lib/store/arp-connections';
import { ALPHA, BETA, startPlainAgent } from '../support/arp-messaging';
import { vector } from '../support/arp-vectors';
import { panelProject, panelYaml } from '../support/panel-files';
import { onBothDatabases } from '../support/stores';

const { token } = vector('connection-token');
const { connection_id } = token;

onBothDatabases((stores) => {
  let beta: Awaited<ReturnType<typeof startPlainAgent>>;
  beforeEach(async () => {
    beta = await startPlainAgent();
  });
  afterEach(() => beta.close());

  test('a rule that fails to evaluate is named in the audit chain, and explained in the log', async () => {
    const { store } = stores;
    const config = loadConfig({
      CONVENE_SECRETS_KEY: 'k'.repeat(32),
      CONVENE_ARP_PEERS: `${BETA.agentDid}=${beta.url}`,
    });
    const log = { warn: jest.fn(), info: jest.fn(), debug: jest.fn() };
    const deps: any = { store, config, log, catalog: panelProject(panelYaml()).catalog };
    await initIdentity(deps, { domain: 'alpha.example', agentKey: ALPHA.agentSeedHex });
    const cedar_policies = ['permit (principal, action, resource) when { context.n <= 50 };'];
    await insertConnectionRow(store, {
      id: connection_id,
      role: 'subject',
      peer: BETA.agentDid,
      peer_principal: BETA.ownerDid,
      token: JSON.stringify({ ...token, cedar_policies }),
      status: 'active',
      reason: null,
      expires_at: Date.parse(token.expires),
      created_at: Date.now(),
      revoked_at: null,
    });

    for (const n of [51, 19.99])
      await receiveMessage(deps, beta.envelope({ connection_id, action: 'list', context: { n } }));

    expect(await readAudit(store, connection_id, { fromSeq: 0, limit: 10 })).toMatchObject([
      { decision: 'deny', reason: 'policy_denied: "list" on "Resource:default"' },
      { decision: 'deny', reason: 'policy_error: policy0' },
    ]);
    const failures = [{ policyId: 'policy0', message: expect.stringContaining('decimal') }];
    expect(log.warn.mock.calls).toMatchObject([[{ failures }, expect.any(String)]]);
  });
});

import { generateKeyPairSync } from 'node:crypto';
import { clientOf } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { startTestRuntime } from '../support/runtime';
import { startTestStack } from '../support/stack';
import { longSession } from './long-session';

const MODE = 'ext.multi_round.v1';

/**
 * Runs a session with `count` messages in the runtime's history. The runtime is memory-only,
 * because on disk it would write the whole session out again for each message.
 */
export async function storedLongSession(count: number) {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = { CONVENE_SIGNING_KEY: `${privateKey.export({ type: 'pkcs8', format: 'pem' })}` };
  const runtime = await startTestRuntime({ env: { MACP_MEMORY_ONLY: '1' }, settings: key });
  const stack = await startTestStack({ env: { ...key, MACP_RUNTIME_ADDRESS: runtime.address } });
  const [client, direct] = [clientOf(stack), directClients(stack, MODE)];
  try {
    const ttlMs = 3_600_000;
    const { runId } = await client.startRun(externalDescriptor({ ttlMs, modeName: MODE }));
    await direct.start(runId, { ttlMs });
    // The session can be committed only when both participants hold the same value.
    return await longSession(client, direct, runId, count, (left) =>
      direct.send(runId, left % 2 ? 'chair' : 'member', 'Contribute', {
        value: left <= 2 ? 'agreed' : `offer ${left}`,
      }),
    );
  } finally {
    await direct.close();
    await Promise.all([stack.stop(), runtime.stop()]);
  }
}

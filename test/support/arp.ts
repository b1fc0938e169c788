import { claimPort } from '../../lib/process/ports';
import { call } from './api';
import { startTestStack, type StackHandle, type TestStack } from './stack';

export const ALPHA = 'did:web:alpha.example';
export const BETA = 'did:web:beta.example';

/** An API on which ARP is on. */
interface ArpAgent extends Pick<StackHandle, 'apiUrl'> {
  did: string;
  apiKey?: string;
}

export type ArpStack = TestStack & ArpAgent;

/** Calls an admin route, and throws unless it succeeds. */
export async function admin(
  agent: Omit<ArpAgent, 'did'>,
  method: string,
  path: string,
  body?: unknown,
): Promise<any> {
  const headers: Record<string, string> = agent.apiKey
    ? { authorization: `Bearer ${agent.apiKey}` }
    : {};
  const response = await call(agent, method, `/admin${path}`, body, headers);
  if (response.status === 200) return response.body;
  throw new Error(`${method} /admin${path} answered ${response.status}: ${response.body.message}`);
}

/** Lets `audience` call `subject`, on the terms of `POST /admin/arp/invite`. Returns the id. */
export async function pair(subject: ArpAgent, audience: ArpAgent, terms: object): Promise<string> {
  const { link } = await admin(subject, 'POST', '/arp/invite', {
    audience: audience.did,
    ...terms,
  });
  const { connection } = await admin(audience, 'POST', '/arp/accept', { pairing: link });
  await admin(subject, 'POST', '/connections', { token: connection.token });
  return connection.connection_id;
}

/**
 * Starts two stacks with ARP on, which reach each other on loopback and are not yet paired. A
 * stack's `CONVENE_ARP_PEERS` is added to the two of them.
 */
export async function startArpStacks(
  envs: { alpha?: NodeJS.ProcessEnv; beta?: NodeJS.ProcessEnv } = {},
): Promise<{ alpha: ArpStack; beta: ArpStack; stop(): Promise<void> }> {
  const ports = [await claimPort(), await claimPort()];
  const peers = [ALPHA, BETA].map((did, i) => `${did}=http://127.0.0.1:${ports[i]!.port}`);
  const started: TestStack[] = [];

  async function start(did: string, port: number, env: NodeJS.ProcessEnv = {}): Promise<ArpStack> {
    const CONVENE_ARP_PEERS = [...peers, env.CONVENE_ARP_PEERS ?? ''].join(',');
    const stack = await startTestStack({ env: { ...env, CONVENE_ARP_PEERS, PORT: `${port}` } });
    started.push(stack);
    await admin(stack, 'POST', '/arp/init', { domain: did });
    return { ...stack, did };
  }
  async function stop(): Promise<void> {
    await Promise.all(started.map((stack) => stack.stop()));
    for (const port of ports) port.release();
  }

  const starting = [
    start(ALPHA, ports[0]!.port, envs.alpha),
    start(BETA, ports[1]!.port, envs.beta),
  ] as const;
  const outcomes = await Promise.allSettled(starting);
  if (outcomes.some(({ status }) => status === 'rejected')) await stop();
  const [alpha, beta] = await Promise.all(starting);
  return { alpha, beta, stop };
}

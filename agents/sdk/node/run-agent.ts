import { inspect } from 'node:util';
import type { OutputStream } from '../../../lib/hosting/agent-output';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { RESIDENT_VARIABLE } from '../../../lib/hosting/host-channel';
import type { ModeName } from '../../../lib/macp/modes';
import { createRuntimeClient, type RuntimeClient } from '../../../lib/macp/runtime-client';
import { isRefusal } from '../../../lib/macp/runtime-errors';
import { UnreadableAnswerError } from '../../../lib/models/read-reply';
import { ConveneError, isConveneError, messageOf } from '../../../lib/util/errors';
import type { Agent } from './agent';
import { readBootstrapFile } from './bootstrap-file';
import { inRun, separateRuns } from './current-run';
import { GatewayError } from './gateway';
import { connectToHost, type HostChannel } from './host-channel';
import { runParticipant } from './run-participant';
import { followSharedSession } from './shared-sessions';

const UNHOSTED_STATE_CHECK_MS = 2000;

/** Runs the agent in this process. Exits 0 when the agent finishes or is stopped, 1 on an error. */
export function runAgent<Mode extends ModeName>(agent: Agent<Mode>): void {
  // There is no state to save: every message that the agent sent is stored in the session.
  const quit = (): never => process.exit(0);
  process.once('SIGTERM', quit);
  const host = connectToHost(quit);
  host?.send({ type: 'ready' });

  if (host && process.env[RESIDENT_VARIABLE] === '1') {
    runResident(agent, host);
  } else {
    runOnce(agent, host).then(quit, (error: unknown) => {
      process.stderr.write(`${formatError(error)}\n`, () => process.exit(1));
    });
  }
}

async function runOnce<Mode extends ModeName>(
  agent: Agent<Mode>,
  host?: HostChannel,
): Promise<void> {
  const bootstrap = readBootstrapFile(process.env.MACP_BOOTSTRAP_FILE);
  await runParticipant(agent, bootstrap, {
    client: clientFor(bootstrap),
    log: (line) => process.stdout.write(`${line}\n`),
    checkStateEveryMs: host ? undefined : UNHOSTED_STATE_CHECK_MS,
  });
}

function runResident<Mode extends ModeName>(agent: Agent<Mode>, host: HostChannel): void {
  const controllers = new Map<string, AbortController>();

  async function startRun(id: string, bootstrap: BootstrapDocument): Promise<void> {
    const controller = new AbortController();
    const write = (stream: OutputStream, text: string): void =>
      host.send({ type: 'output', id, stream, text });
    controllers.set(id, controller);
    try {
      const client = clientFor(bootstrap);
      const log = (line: string): void => write('stdout', `${line}\n`);
      await new Promise<void>((resolve, fail) => {
        const options = { client, log, stop: controller.signal, follow: followSharedSession };
        inRun({ write, fail }, () => runParticipant(agent, bootstrap, options)).then(resolve, fail);
      });
      host.send({ type: 'exit', id });
    } catch (error) {
      controller.abort();
      write('stderr', `${formatError(error)}\n`);
      host.send({ type: 'exit', id, error: messageOf(error) || 'The agent failed.' });
    } finally {
      controllers.delete(id);
    }
  }

  separateRuns();
  host.listen((message) => {
    if (message.type === 'start') void startRun(message.id, message.bootstrap);
    else controllers.get(message.id)?.abort();
  });
}

/** Runs share clients, which is safe because each call carries its own token. */
const clients = new Map<string, RuntimeClient>();

function clientFor({
  runtime_url: address,
  secure,
  allow_insecure,
}: BootstrapDocument): RuntimeClient {
  if (!secure && !allow_insecure) {
    throw new ConveneError(
      'INVALID_CONFIG',
      'The bootstrap must set "secure" or "allow_insecure".',
    );
  }
  const key = `${secure} ${address}`;
  const client = clients.get(key) ?? createRuntimeClient({ address, tls: secure ? {} : undefined });
  clients.set(key, client);
  return client;
}

/** Expected errors print only their message. Any other error is a bug, so its stack is printed. */
function formatError(error: unknown): string {
  const isFromModel = error instanceof GatewayError || error instanceof UnreadableAnswerError;
  return isFromModel || isRefusal(error) || isConveneError(error) ? error.message : inspect(error);
}

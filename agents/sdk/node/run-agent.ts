import { inspect } from 'node:util';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { RESIDENT_VARIABLE } from '../../../lib/hosting/host-channel';
import type { ModeName } from '../../../lib/macp/modes';
import { createRuntimeClient, type RuntimeClient } from '../../../lib/macp/runtime-client';
import { isRefusal } from '../../../lib/macp/runtime-errors';
import { ConveneError, isConveneError, messageOf } from '../../../lib/util/errors';
import type { Agent } from './agent';
import { readBootstrapFile } from './bootstrap-file';
import { connectToHost, type Host } from './host-channel';
import { takePart } from './run-participant';

const UNHOSTED_STATE_CHECK_MS = 2000;

/** Makes this process the agent. It exits 0 when its work is done or it is told to stop, else 1. */
export function runAgent<Mode extends ModeName>(agent: Agent<Mode>): void {
  // Nothing needs saving: whatever the agent has said is in the session.
  const quit = (): never => process.exit(0);
  process.once('SIGTERM', quit);
  const host = connectToHost(quit);
  host?.tell({ type: 'ready' });

  if (host && process.env[RESIDENT_VARIABLE] === '1') {
    serveRuns(agent, host);
  } else {
    playOneRun(agent, host).then(quit, (error: unknown) => {
      process.stderr.write(`${describe(error)}\n`, () => process.exit(1));
    });
  }
}

async function playOneRun<Mode extends ModeName>(agent: Agent<Mode>, host?: Host): Promise<void> {
  const bootstrap = readBootstrapFile(process.env.MACP_BOOTSTRAP_FILE);
  await takePart(agent, bootstrap, {
    client: clientFor(bootstrap),
    log: (line) => process.stdout.write(`${line}\n`),
    checkStateEveryMs: host ? undefined : UNHOSTED_STATE_CHECK_MS,
  });
}

function serveRuns<Mode extends ModeName>(agent: Agent<Mode>, host: Host): void {
  const seats = new Map<string, AbortController>();

  async function serve(id: string, bootstrap: BootstrapDocument): Promise<void> {
    const seat = new AbortController();
    const write = (stream: 'stdout' | 'stderr', line: string): void =>
      host.tell({ type: 'output', id, stream, text: `${line}\n` });
    seats.set(id, seat);
    try {
      await takePart(agent, bootstrap, {
        client: clientFor(bootstrap),
        log: (line) => write('stdout', line),
        stop: seat.signal,
      });
      host.tell({ type: 'exit', id });
    } catch (error) {
      write('stderr', describe(error));
      host.tell({ type: 'exit', id, error: messageOf(error) || 'The agent failed.' });
    } finally {
      seats.delete(id);
    }
  }

  host.listen((message) => {
    if (message.type === 'start') void serve(message.id, message.bootstrap);
    else seats.get(message.id)?.abort();
  });
}

/** Runs can share connections, because a token travels with each call. */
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

/** A refusal explains itself. Anything else is a bug, and needs its stack. */
function describe(error: unknown): string {
  return isRefusal(error) || isConveneError(error) ? error.message : inspect(error);
}

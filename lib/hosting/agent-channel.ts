import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { z } from 'zod';
import { FLOOD_LIMIT_BYTES } from './agent-output';
import type {
  AgentMessage,
  ForkRequest,
  ForkServerMessage,
  HostMessage,
  Ping,
  Pong,
} from './host-channel';

/** Missed pings are counted, not timed, so that a worker that was itself frozen blames nobody. */
const PINGS_PER_TIMEOUT = 10;

type Heard = AgentMessage | ForkServerMessage | Pong;

const id = z.string();
const messageSchema: z.ZodType<Heard> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('ready') }),
  z.object({ type: z.literal('pong') }),
  z.object({
    type: z.literal('output'),
    id,
    stream: z.enum(['stdout', 'stderr']),
    text: z.string(),
  }),
  z.object({ type: z.literal('exit'), id, error: z.string().optional() }),
  z.object({ type: z.literal('forked'), id, pid: z.number().int().min(2) }),
]);

interface ChannelOptions {
  /** Once it is ready, the process must answer pings within this time. Default: it gets none. */
  healthTimeoutMs?: number;
  onMessage: (message: AgentMessage | ForkServerMessage) => void;
  onUnreadable: (line: string) => void;
  /** The process must be ended before it harms the worker, or the other runs that it serves. */
  onOffence: (cause: string) => void;
}

/** Listens at the worker's end of an agent's socket, and returns how to write to it. */
export function openChannel(
  socket: Duplex,
  { healthTimeoutMs, onMessage, onUnreadable, onOffence }: ChannelOptions,
): (message: HostMessage | ForkRequest | Ping) => void {
  const send = (message: object): void => void socket.write(`${JSON.stringify(message)}\n`);
  let pinging: NodeJS.Timeout | undefined;
  let missedPings = 0;
  let lineBytes = 0;

  function ping(): void {
    if (missedPings++ < PINGS_PER_TIMEOUT) send({ type: 'ping' });
    else onOffence(`was blocked for ${healthTimeoutMs} ms (host.healthTimeoutMs)`);
  }

  // The channel breaks when the process dies, which is reported as its end.
  socket.on('error', () => undefined).on('close', () => clearInterval(pinging));
  // A line is held in memory until it ends, and nothing that counts output sees it until then.
  socket.on('data', (chunk: Buffer) => {
    lineBytes = chunk.includes('\n') ? 0 : lineBytes + chunk.length;
    if (lineBytes <= FLOOD_LIMIT_BYTES) return;
    onOffence('flooded its output');
    socket.destroy();
  });
  createInterface({ input: socket })
    .on('error', () => undefined)
    .on('line', (line) => {
      const message = parseMessage(line);
      if (!message) return onUnreadable(line);
      if (message.type === 'ready' && healthTimeoutMs)
        pinging ??= setInterval(ping, healthTimeoutMs / PINGS_PER_TIMEOUT).unref();
      if (message.type === 'pong') missedPings = 0;
      else onMessage(message);
    });
  return send;
}

function parseMessage(line: string): Heard | undefined {
  try {
    return messageSchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

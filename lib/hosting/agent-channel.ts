import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { z } from 'zod';
import { OUTPUT_LIMIT_BYTES } from './agent-output';
import type {
  AgentMessage,
  ForkRequest,
  ForkServerMessage,
  HostMessage,
  Ping,
  Pong,
} from './host-channel';

/**
 * Missed pings are counted, not timed, so that a pause in the worker does not fail a healthy agent.
 */
const PINGS_PER_TIMEOUT = 10;

type IncomingMessage = AgentMessage | ForkServerMessage | Pong;

const id = z.string();
const messageSchema: z.ZodType<IncomingMessage> = z.discriminatedUnion('type', [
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
  /** Once ready, the process must reply to pings within this time. Default: no pings are sent. */
  healthTimeoutMs?: number;
  onMessage: (message: AgentMessage | ForkServerMessage) => void;
  onUnreadable: (line: string) => void;
  /**
   * Called when the process is unresponsive or exceeds the output limit. The caller must kill the
   * process, to protect the worker and the process's other runs.
   */
  onViolation: (cause: string) => void;
}

/** Reads messages from the worker's end of an agent's socket. Returns a function that sends one. */
export function openChannel(
  socket: Duplex,
  { healthTimeoutMs, onMessage, onUnreadable, onViolation }: ChannelOptions,
): (message: HostMessage | ForkRequest | Ping) => void {
  const write = (message: object): void => void socket.write(`${JSON.stringify(message)}\n`);
  /** Kept as objects, which share their data. As text, a panel's bootstraps could fill the heap. */
  const unsent: object[] = [];
  function writeUnsent(): void {
    while (unsent.length > 0 && !socket.writableNeedDrain) write(unsent.shift()!);
  }
  socket.on('drain', writeUnsent);
  let pingTimer: NodeJS.Timeout | undefined;
  let missedPings = 0;
  let lineBytes = 0;

  function ping(): void {
    if (missedPings++ < PINGS_PER_TIMEOUT) write({ type: 'ping' });
    else onViolation(`was blocked for ${healthTimeoutMs} ms (host.healthTimeoutMs)`);
  }

  // Socket errors occur when the process dies, and the process's exit is reported separately.
  socket.on('error', () => undefined).on('close', () => clearInterval(pingTimer));
  // Limit the line length here: readline buffers a line until it ends, and the other output limits
  // count only complete lines.
  socket.on('data', (chunk: Buffer) => {
    lineBytes = chunk.includes('\n') ? 0 : lineBytes + chunk.length;
    if (lineBytes <= OUTPUT_LIMIT_BYTES) return;
    onViolation('flooded its output');
    socket.destroy();
  });
  createInterface({ input: socket })
    .on('error', () => undefined)
    .on('line', (line) => {
      const message = parseMessage(line);
      if (!message) return onUnreadable(line);
      if (message.type === 'ready' && healthTimeoutMs)
        pingTimer ??= setInterval(ping, healthTimeoutMs / PINGS_PER_TIMEOUT).unref();
      if (message.type === 'pong') missedPings = 0;
      else onMessage(message);
    });
  return (message) => {
    unsent.push(message);
    writeUnsent();
  };
}

function parseMessage(line: string): IncomingMessage | undefined {
  try {
    return messageSchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

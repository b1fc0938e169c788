import { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import {
  HOST_FD_VARIABLE,
  type AgentMessage,
  type HostMessage,
  type Ping,
  type Pong,
} from '../../../lib/hosting/host-channel';

export interface Host {
  tell(message: AgentMessage): void;
  listen(listener: (message: HostMessage) => void): void;
}

/** Undefined for an agent that was started by hand. */
export function connectToHost(onGone: () => void): Host | undefined {
  const descriptor = process.env[HOST_FD_VARIABLE];
  if (!descriptor) return undefined;
  const socket = new Socket({ fd: Number(descriptor) });
  const lines = createInterface({ input: socket }).on('close', onGone).on('error', onGone);
  const tell = (message: AgentMessage | Pong) => socket.write(`${JSON.stringify(message)}\n`);
  return {
    tell,
    listen: (listener) =>
      lines.on('line', (line) => {
        const message = JSON.parse(line) as HostMessage | Ping;
        if (message.type === 'ping') tell({ type: 'pong' });
        else listener(message);
      }),
  };
}

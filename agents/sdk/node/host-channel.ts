import { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import {
  HOST_FD_VARIABLE,
  type AgentMessage,
  type HostMessage,
  type Ping,
  type Pong,
} from '../../../lib/hosting/host-channel';

export interface HostChannel {
  send(message: AgentMessage): void;
  listen(listener: (message: HostMessage) => void): void;
}

/** Opens the socket to the agent host. Returns undefined if no host started this process. */
export function connectToHost(onDisconnect: () => void): HostChannel | undefined {
  const fd = process.env[HOST_FD_VARIABLE];
  if (!fd) return undefined;
  const socket = new Socket({ fd: Number(fd) });
  const lines = createInterface({ input: socket })
    .on('close', onDisconnect)
    .on('error', onDisconnect);
  const write = (message: AgentMessage | Pong) => socket.write(`${JSON.stringify(message)}\n`);
  return {
    send: write,
    listen: (listener) =>
      lines.on('line', (line) => {
        const message = JSON.parse(line) as HostMessage | Ping;
        if (message.type === 'ping') write({ type: 'pong' });
        else listener(message);
      }),
  };
}

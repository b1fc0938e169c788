import { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import {
  HOST_FD_VARIABLE,
  type AgentMessage,
  type HostMessage,
} from '../../lib/hosting/host-channel';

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
  return {
    tell: (message) => socket.write(`${JSON.stringify(message)}\n`),
    listen: (listener) => lines.on('line', (line) => listener(JSON.parse(line) as HostMessage)),
  };
}

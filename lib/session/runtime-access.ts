import { readFileSync } from 'node:fs';
import type { Config } from '../config';
import { ConveneError, messageOf } from '../errors';
import { createRuntimeClient, type RuntimeClient } from '../macp/runtime-client';
import type { TokenSource } from '../macp/tokens';

/** The runtime, as the orchestrator reaches it. */
export interface RuntimeAccess {
  address: string;
  client: RuntimeClient;
  tokens: TokenSource;
  /** Call options for the orchestrator's own identity. */
  asObserver: { token: () => Promise<string> };
  /** Call options for acting in a participant's name. */
  as(sender: string): { token: () => Promise<string> };
}

export function accessRuntime(config: Config, tokens: TokenSource): RuntimeAccess {
  const address = config.MACP_RUNTIME_ADDRESS;
  if (!address) throw new ConveneError('INVALID_CONFIG', 'MACP_RUNTIME_ADDRESS is not set.');
  const tls = config.MACP_RUNTIME_TLS ? { ca: readCa(config.MACP_RUNTIME_TLS_CA) } : undefined;
  return {
    address,
    client: createRuntimeClient({ address, tls }),
    tokens,
    asObserver: { token: () => tokens.forOrchestrator() },
    as: (sender) => ({ token: () => tokens.onBehalfOf(sender) }),
  };
}

function readCa(file: string | undefined): Buffer | undefined {
  try {
    return file === undefined ? undefined : readFileSync(file);
  } catch (cause) {
    throw new ConveneError('INVALID_CONFIG', `MACP_RUNTIME_TLS_CA: ${messageOf(cause)}`, { cause });
  }
}

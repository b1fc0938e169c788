// Startup checks for settings that are valid alone, but unsafe or useless together.
import { ConveneError } from '../util/errors';
import type { Config } from '.';

export function checkExposure({ HOST, AUTH_API_KEYS, CONVENE_ALLOW_NO_KEYS }: Config): void {
  if (isLoopback(HOST) || AUTH_API_KEYS || CONVENE_ALLOW_NO_KEYS) return;
  throw new ConveneError(
    'INVALID_CONFIG',
    `HOST is ${HOST}, which other machines can reach, and AUTH_API_KEYS is not set. Set keys, ` +
      'or CONVENE_ALLOW_NO_KEYS=true if something else guards the port.',
  );
}

/** `embeddedAddress` is the embedded runtime's, if any. It trusts the keys in this data folder. */
export function checkRuntimeAccess(config: Config, embeddedAddress?: string): void {
  const address = config.MACP_RUNTIME_ADDRESS;
  const isEmbedded = address === undefined || address === embeddedAddress;
  if (isEmbedded) {
    const externalOnlySetting = (['MACP_RUNTIME_TLS', 'MACP_AUTH_SERVICE_URL'] as const).find(
      (name) => config[name],
    );
    if (!externalOnlySetting) return;
    throw new ConveneError(
      'INVALID_CONFIG',
      `${externalOnlySetting} is for a runtime of your own. Set MACP_RUNTIME_ADDRESS too, or unset it.`,
    );
  }
  if (config.CONVENE_SIGNING_KEY || config.MACP_AUTH_SERVICE_URL) return;
  throw new ConveneError(
    'INVALID_CONFIG',
    `There is no way to get tokens for the runtime at ${address}. Set MACP_AUTH_SERVICE_URL, or ` +
      'CONVENE_SIGNING_KEY to a key that it trusts.',
  );
}

export function isLoopback(host: string): boolean {
  return /^(localhost|::1|127(\.\d{1,3}){3})$/.test(host);
}

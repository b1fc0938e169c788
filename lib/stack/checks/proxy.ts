import { allProxy, noProxyEntries, PROXY_VARIABLE } from '../../config/proxy';
import { isListening } from '../../process/ports';
import { ok, warning, type CheckResult } from './finding';

const DEFAULT_PORTS: Record<string, number> = { 'http:': 80, 'https:': 443 };
const SOCKS_PORT = 1080;

/** Names each proxy by its host and port alone, because its URL may hold a password. */
export async function checkProxy(env: NodeJS.ProcessEnv): Promise<CheckResult> {
  const setNames = Object.keys(env).filter(
    (name) => PROXY_VARIABLE.test(name) && env[name]?.trim(),
  );
  if (setNames.length === 0) return ok('none is set');
  const names = setNames.filter((name) => !isIgnored(name, env));
  if (names.length === 0) return ok('none is used, because a SOCKS proxy in all_proxy is ignored');
  const noProxy = noProxyEntries(env);
  if (noProxy.includes('*')) return ok('none is used, because no_proxy is *');

  const namesByAddress = new Map<string, string[]>();
  for (const name of names.sort()) {
    const address = addressOf(env[name]!.trim());
    if (!address) return warning(`${name} is not a URL, so calls that would use it fail.`);
    namesByAddress.set(address, [...(namesByAddress.get(address) ?? []), name]);
  }
  const labels: string[] = [];
  for (const [address, variables] of namesByAddress) {
    const label = `${address} (${variables.join(', ')})`;
    if (!(await isListening(address)))
      return warning(`Nothing accepts connections at ${label}, so calls to other hosts fail.`);
    labels.push(label);
  }
  return ok(`${labels.join(' and ')}, except for ${noProxy.join(', ') || 'loopback'}`);
}

/** A SOCKS proxy in `all_proxy` also hides whatever `ALL_PROXY` holds. */
function isIgnored(name: string, env: NodeJS.ProcessEnv): boolean {
  return /^all_proxy$/i.test(name) && !(allProxy(env) && allProxy({ all_proxy: env[name] }));
}

function addressOf(value: string): string | undefined {
  const text = value.includes('://') ? value : `http://${value}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname) return undefined;
  return `${url.hostname}:${url.port || (DEFAULT_PORTS[url.protocol] ?? SOCKS_PORT)}`;
}

// Which hosts are reached without the proxy that the environment names. Loopback always is.
import ipaddr from 'ipaddr.js';

type Variables = Record<string, string | undefined>;

/** Every variable in which some HTTP or gRPC library looks for a proxy. */
export const PROXY_VARIABLE = /^((https?|all)_proxy|(HTTPS?|ALL)_PROXY|grpc_proxy)$/;

/** Written without brackets, which httpx cannot parse. */
const LOOPBACK_HOSTS = ['localhost', '127.0.0.1', '::1'];

const entriesOf = (list = ''): string[] => list.split(/[,\s]+/).filter(Boolean);

/** The hosts, domains and ranges in `no_proxy`, or else in `NO_PROXY`. */
export const noProxyEntries = (env: Variables): string[] => entriesOf(env.no_proxy || env.NO_PROXY);

/** gRPC's libraries read this list in place of `no_proxy`. */
export const noGrpcProxyEntries = (env: Variables): string[] =>
  env.no_grpc_proxy ? entriesOf(env.no_grpc_proxy) : noProxyEntries(env);

/** Splits `host`, `host:port`, `[::1]:port` or a gRPC target such as `dns:///host:port`. */
export function splitAddress(address: string): { host: string; port?: string } {
  const bare = address.toLowerCase().replace(/^(dns|ipv[46]):(?!\d+$)(\/\/[^/]*\/)?/, '');
  const [, host = bare, port] =
    /^\[(.*)\](?::(\d+))?$/.exec(bare) ?? /^([^:]*):(\d+)$/.exec(bare) ?? [];
  return { host: host.replace(/\.$/, ''), port };
}

/** Whether `address` is on loopback, or matches one of `entries`. */
export function isDirect(address: string, entries: string[] = []): boolean {
  const { host, port } = splitAddress(address);
  const ip = ipaddr.isValid(host) ? ipaddr.process(host) : undefined;
  // A connection to 0.0.0.0 or :: also stays on this machine.
  if (ip && ['loopback', 'unspecified'].includes(ip.range())) return true;

  return ['localhost', ...entries].some((entry) => {
    if (entry === '*') return true;
    if (ipaddr.isValidCIDR(entry)) {
      const range = ipaddr.parseCIDR(entry);
      return ip?.kind() === range[0].kind() && ip.match(range);
    }
    const listed = splitAddress(entry.replace(/^\*?\./, ''));
    const isSamePort = !listed.port || listed.port === port;
    return isSamePort && (host === listed.host || host.endsWith(`.${listed.host}`));
  });
}

/** A `no_proxy` value that also names loopback. Most libraries accept `*` only by itself. */
export function withLoopback(entries: string[]): string {
  return entries.includes('*') ? '*' : [...new Set([...entries, ...LOOPBACK_HOSTS])].join(',');
}

/**
 * Adds loopback to `no_proxy`, for installers, and for Node's own `fetch`, which reads it under
 * `NODE_USE_ENV_PROXY`.
 */
export function exemptLoopback(env: Variables): void {
  if (!Object.keys(env).some((name) => PROXY_VARIABLE.test(name) && env[name])) return;
  Object.assign(env, {
    no_proxy: withLoopback(noProxyEntries(env)),
    NO_PROXY: withLoopback(entriesOf(env.NO_PROXY || env.no_proxy)),
  });
}

/** The fallback for every scheme. A SOCKS proxy is left out, as httpx would fail to start. */
export function allProxy(env: Variables): string | undefined {
  const value = env.all_proxy || env.ALL_PROXY;
  return value && !/^\s*socks/i.test(value) ? value : undefined;
}

// An agent's proxy variables. Its libraries know nothing of loopback unless these name it.
import {
  allProxy,
  isDirect,
  noGrpcProxyEntries,
  noProxyEntries,
  PROXY_VARIABLE,
  splitAddress,
  withLoopback,
} from '../config/proxy';

type Variables = Record<string, string | undefined>;

/** httpx, which the vendors' Python clients use, fails to start if `no_proxy` holds one. */
const IPV6_RANGE = /:.*:.*\/\d+$/;

/** `own` is the manifest's `host.env`, whose proxies and lists replace the worker's. */
export function proxyEnvironment(
  worker: Variables,
  own: Variables,
  runtimeAddress: string | undefined,
): Variables {
  const lists = 'no_proxy' in own || 'NO_PROXY' in own ? own : worker;
  const entries = noProxyEntries(lists);
  const grpcEntries = noGrpcProxyEntries({
    ...lists,
    no_grpc_proxy: own.no_grpc_proxy ?? worker.no_grpc_proxy,
  });
  // Loopback has more addresses than a list can name.
  const localRuntime =
    runtimeAddress && isDirect(runtimeAddress) ? [splitAddress(runtimeAddress).host] : [];

  const ownNames = Object.keys(own).map((name) => name.toLowerCase());
  const inherited = Object.entries(worker).filter(
    ([name, value]) =>
      PROXY_VARIABLE.test(name) &&
      !ownNames.includes(name.toLowerCase()) &&
      (!/^all/i.test(name) || allProxy({ all_proxy: value })),
  );
  const noProxy = withLoopback(entries.map(withoutBrackets).filter((e) => !IPV6_RANGE.test(e)));
  return {
    // gRPC does not understand `*`, so it is given no proxy to use.
    ...(!entries.includes('*') && Object.fromEntries(inherited)),
    no_proxy: noProxy,
    NO_PROXY: noProxy,
    no_grpc_proxy: withLoopback([...grpcEntries.filter((e) => e !== '*'), ...localRuntime]),
  };
}

/** httpx also fails on `[::1]`. */
function withoutBrackets(entry: string): string {
  return entry.startsWith('[') ? splitAddress(entry).host : entry;
}

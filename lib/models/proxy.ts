// Chooses between a direct connection and the proxy that the environment names.
import ipaddr from 'ipaddr.js';
import { Agent, EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { ConveneError } from '../util/errors';

export type DispatcherFor = (url: URL) => Dispatcher;

/** TCP keep-alive stops a NAT from dropping a connection that is silent while a model thinks. */
const connect = { keepAlive: true, keepAliveInitialDelay: 30_000 };

/** Honours `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`. Loopback is never proxied. */
export function openDispatchers(env: NodeJS.ProcessEnv): DispatcherFor {
  const noProxy = env.no_proxy || env.NO_PROXY || '';
  // undici matches only host names and single addresses.
  const directRanges = noProxy
    .split(/[,\s]+/)
    .filter((entry) => ipaddr.isValidCIDR(entry))
    .map((entry) => ipaddr.parseCIDR(entry));
  const direct = new Agent({ connect });
  let proxied: Dispatcher | undefined;

  function isDirect({ hostname }: URL): boolean {
    if (/(^|\.)localhost\.?$/.test(hostname)) return true;
    const host = hostname.replace(/^\[|\]$/g, '');
    if (!ipaddr.isValid(host)) return false;
    const address = ipaddr.process(host);
    return (
      ['loopback', 'unspecified'].includes(address.range()) ||
      directRanges.some((range) => range[0].kind() === address.kind() && address.match(range))
    );
  }

  return (url) => {
    if (isDirect(url)) return direct;
    return (proxied ??= new EnvHttpProxyAgent({
      httpProxy: proxyUrl(env, 'HTTP_PROXY'),
      httpsProxy: proxyUrl(env, 'HTTPS_PROXY'),
      noProxy,
      connect,
      // Many proxies refuse CONNECT to ports other than 443. HTTPS is still tunnelled.
      proxyTunnel: false,
    }));
  };
}

/** Empty if there is none, which stops undici from reading `process.env`. */
function proxyUrl(env: NodeJS.ProcessEnv, upperCaseName: string): string {
  const name = env[upperCaseName.toLowerCase()] ? upperCaseName.toLowerCase() : upperCaseName;
  const value = env[name]?.trim();
  if (!value) return '';
  const url = value.includes('://') ? value : `http://${value}`;
  if (/^(https?|socks5?):/i.test(url) && URL.canParse(url)) return url;
  // The value is left out, because it may hold a password.
  throw new ConveneError('INVALID_CONFIG', `${name} must be a URL such as http://proxy:3128.`);
}

// Chooses between a direct connection and the proxy that the environment names.
import { Agent, EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { allProxy, isDirect, noProxyEntries } from '../config/proxy';
import { ConveneError } from '../util/errors';

export type DispatcherFor = (url: URL) => Dispatcher;

/** TCP keep-alive stops a NAT from dropping a connection that is silent while a model thinks. */
const connect = { keepAlive: true, keepAliveInitialDelay: 30_000 };

/** Honours `HTTP_PROXY`, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY`. Loopback is never proxied. */
export function openDispatchers(env: NodeJS.ProcessEnv): DispatcherFor {
  const noProxy = noProxyEntries(env);
  const direct = new Agent({ connect });
  let proxied: Dispatcher | undefined;
  const proxyFor = (name: string): string =>
    proxyUrl(env, name) || (allProxy(env) ? proxyUrl(env, 'ALL_PROXY') : '');

  return ({ hostname, port, protocol }) => {
    if (isDirect(`${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`, noProxy))
      return direct;
    return (proxied ??= new EnvHttpProxyAgent({
      httpProxy: proxyFor('HTTP_PROXY'),
      httpsProxy: proxyFor('HTTPS_PROXY'),
      noProxy: '',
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

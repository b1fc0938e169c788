import type { Provider } from './provider';
import { redact } from './provider-errors';
import type { ModelApi } from './types';

const ROUTES: Record<ModelApi, string> = {
  chat: '/chat/completions',
  responses: '/responses',
  messages: '/messages',
  embeddings: '/embeddings',
};

/** `route` below the provider's base URL, with that URL's query string. */
export function urlBelow({ baseUrl }: Provider, route: string): URL {
  const path = baseUrl.pathname.replace(/\/$/, '');
  return new URL(`${baseUrl.origin}${path}${route}${baseUrl.search}`);
}

export function apiUrl(provider: Provider, api: ModelApi, modelId: string): URL {
  if (provider.kind !== 'azure') return urlBelow(provider, ROUTES[api]);
  if (!hasDatedVersion(provider)) return urlBelow(provider, `/v1${ROUTES[api]}`);
  const deployment = api === 'responses' ? '' : `/deployments/${encodeURIComponent(modelId)}`;
  return urlBelow(provider, `${deployment}${ROUTES[api]}`);
}

export function modelListUrl(provider: Provider): URL {
  if (provider.kind === 'bedrock') {
    const url = urlBelow(provider, '/foundation-models');
    // Bedrock lists its models on the control plane's host.
    if (url.hostname.includes('.amazonaws.')) {
      url.hostname = url.hostname.replace(/^bedrock-runtime/, 'bedrock');
    }
    return url;
  }
  const isAzureV1 = provider.kind === 'azure' && !hasDatedVersion(provider);
  return urlBelow(provider, isAzureV1 ? '/v1/models' : '/models');
}

/** The base URL without its secrets. */
export function displayUrl({ baseUrl, secrets }: Provider): string {
  const query = [...baseUrl.searchParams].map(([name, value]) => {
    if (name === 'api-version') return `${name}=${value}`;
    return value ? `${name}=…` : '…';
  });
  const path = redact(baseUrl.pathname.replace(/\/$/, ''), secrets);
  return `${baseUrl.origin}${path}${query.length > 0 ? `?${query.join('&')}` : ''}`;
}

/** Azure's dated API versions name the deployment in the path. Its v1 API does not. */
function hasDatedVersion({ baseUrl }: Provider): boolean {
  return /^\d{4}-/.test(baseUrl.searchParams.get('api-version') ?? '');
}

// The variables that point an agent's model clients at the gateway. No provider's key is among them.
import type { Config } from '../config';
import type { Manifest } from '../manifest/manifest';
import type { GatewayAccess } from './bootstrap';

type Variables = Record<string, string | undefined>;

/** What hosting needs of the gateway. */
export interface HostGateway {
  url: string;
  residentToken(agentRef: string): string;
}

const defaultBaseUrl = (url: string): string => `${url}/default/v1`;

/** The variables that are the same for every run. A manifest's `host.env` overrides them. */
export function modelEnvironment(
  { id, host = {} }: Manifest,
  { CONVENE_MODEL, CONVENE_MODEL_BASE_URL }: Config,
  gateway?: HostGateway,
): Variables {
  if (host.models === false) return {};
  // An agent with its own endpoint or key calls that endpoint directly.
  const isDirect = ['CONVENE_MODEL_BASE_URL', 'CONVENE_MODEL_API_KEY'].some(
    (name) => host.env?.[name] !== undefined,
  );
  if (isDirect)
    return { CONVENE_MODEL, CONVENE_MODEL_BASE_URL: withoutSecrets(CONVENE_MODEL_BASE_URL) };
  if (!gateway || !(CONVENE_MODEL ?? CONVENE_MODEL_BASE_URL)) return {};
  const needsResidentToken = host.resident && host.models === undefined;
  return {
    CONVENE_MODEL,
    CONVENE_MODEL_BASE_URL: defaultBaseUrl(gateway.url),
    CONVENE_MODEL_API_KEY: needsResidentToken ? gateway.residentToken(id) : undefined,
  };
}

/** The variables that hold a run's token, for an agent whose process serves only that run. */
export function runModelEnvironment(
  { url, token }: GatewayAccess,
  { env, usesModels }: { env: Variables; usesModels: boolean },
): Record<string, string> {
  return {
    ...(env.CONVENE_MODEL_BASE_URL === defaultBaseUrl(url) && { CONVENE_MODEL_API_KEY: token }),
    ...(usesModels && {
      OPENAI_BASE_URL: `${url}/openai/v1`,
      // LangChain and LiteLLM prefer these older names, so a value in `.env` would win without them.
      OPENAI_API_BASE: `${url}/openai/v1`,
      ANTHROPIC_API_URL: `${url}/anthropic`,
      OPENAI_API_KEY: token,
      ANTHROPIC_BASE_URL: `${url}/anthropic`,
      ANTHROPIC_API_KEY: token,
    }),
  };
}

function withoutSecrets(baseUrl: string | undefined): string | undefined {
  if (!baseUrl || !/[@?]/.test(baseUrl)) return baseUrl;
  const url = new URL(baseUrl);
  [url.username, url.password] = ['', ''];
  for (const name of [...url.searchParams.keys()])
    if (/key|token|secret|sig|password|code/i.test(name)) url.searchParams.delete(name);
  return url.href;
}

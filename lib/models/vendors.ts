// What differs between the kinds of provider: their variables, URLs and APIs.
import { isIPv6 } from 'node:net';
import type { ModelApi } from './types';

const BUILT_IN_KINDS = ['openai', 'anthropic', 'google', 'azure', 'bedrock', 'ollama'] as const;

export const PROVIDER_KINDS = [...BUILT_IN_KINDS, 'openai-compatible'] as const;
export const BUILT_IN_PROVIDERS = [...BUILT_IN_KINDS, 'default'];
export const OLLAMA_PORT = '11434';

export type ProviderKind = (typeof PROVIDER_KINDS)[number];

interface Vendor {
  /** From OpenTelemetry's GenAI conventions. Default: the provider's own name. */
  telemetryName?: string;
  /** The APIs whose requests are sent without translation. */
  nativeApis: ModelApi[];
  /** Each variable that may hold the key, with its header. The first that is set wins. */
  keys: Record<string, string>;
  isKeyOptional?: boolean;
  /** The first that is set wins. */
  urlVariables: string[];
  defaultUrl?: string;
  /** Variables that are sent as headers. */
  headerVariables?: Record<string, string>;
  /** Turns the path of a base URL, in any form that SDKs take, into the root of the API. */
  rootPath(path: string): string;
}

const withoutRoute = (path: string): string => path.replace(/\/chat\/completions$/, '');

export const VENDORS: Record<ProviderKind, Vendor> = {
  openai: {
    telemetryName: 'openai',
    nativeApis: ['chat', 'responses', 'embeddings'],
    keys: { OPENAI_API_KEY: 'authorization' },
    urlVariables: ['OPENAI_BASE_URL', 'OPENAI_API_BASE'],
    defaultUrl: 'https://api.openai.com/v1',
    headerVariables: { OPENAI_ORG_ID: 'openai-organization', OPENAI_PROJECT_ID: 'openai-project' },
    rootPath: withoutRoute,
  },
  anthropic: {
    telemetryName: 'anthropic',
    nativeApis: ['messages'],
    keys: { ANTHROPIC_API_KEY: 'x-api-key', ANTHROPIC_AUTH_TOKEN: 'authorization' },
    urlVariables: ['ANTHROPIC_BASE_URL'],
    defaultUrl: 'https://api.anthropic.com',
    rootPath: (path) => `${path.replace(/\/v1(\/messages)?$/, '')}/v1`,
  },
  google: {
    telemetryName: 'gcp.gemini',
    nativeApis: [],
    keys: {
      GEMINI_API_KEY: 'x-goog-api-key',
      GOOGLE_GENERATIVE_AI_API_KEY: 'x-goog-api-key',
      GOOGLE_API_KEY: 'x-goog-api-key',
    },
    urlVariables: ['GOOGLE_GEMINI_BASE_URL'],
    defaultUrl: 'https://generativelanguage.googleapis.com',
    rootPath: (path) => (/\/v1(alpha|beta)?$/.test(path) ? path : `${path}/v1beta`),
  },
  azure: {
    telemetryName: 'azure.ai.openai',
    nativeApis: ['chat', 'responses', 'embeddings'],
    keys: {
      AZURE_OPENAI_API_KEY: 'api-key',
      AZURE_API_KEY: 'api-key',
      AZURE_OPENAI_AD_TOKEN: 'authorization',
    },
    urlVariables: ['AZURE_OPENAI_ENDPOINT'],
    // The portal shows a deployment's whole URL, and people paste that.
    rootPath: (path) =>
      `${path.replace(/\/openai(\/(v1|deployments|responses)\b.*)?$/, '')}/openai`,
  },
  bedrock: {
    telemetryName: 'aws.bedrock',
    nativeApis: [],
    keys: { AWS_BEARER_TOKEN_BEDROCK: 'authorization' },
    urlVariables: ['AWS_ENDPOINT_URL_BEDROCK_RUNTIME', 'AWS_ENDPOINT_URL'],
    rootPath: (path) => path,
  },
  ollama: {
    telemetryName: 'ollama',
    nativeApis: ['chat', 'embeddings'],
    keys: { OLLAMA_API_KEY: 'authorization' },
    isKeyOptional: true,
    urlVariables: ['OLLAMA_HOST', 'OLLAMA_BASE_URL'],
    defaultUrl: `http://127.0.0.1:${OLLAMA_PORT}`,
    rootPath: (path) => `${withoutRoute(path).replace(/\/(api|v1)$/, '')}/v1`,
  },
  'openai-compatible': {
    nativeApis: ['chat', 'embeddings'],
    keys: { CONVENE_MODEL_API_KEY: 'authorization' },
    isKeyOptional: true,
    urlVariables: ['CONVENE_MODEL_BASE_URL'],
    rootPath: withoutRoute,
  },
};

export const AZURE_RESOURCE_VARIABLE = 'AZURE_RESOURCE_NAME';
export const AZURE_VERSION_VARIABLES = ['AZURE_OPENAI_API_VERSION', 'OPENAI_API_VERSION'];
export const AWS_REGION_VARIABLES = ['AWS_REGION', 'AWS_DEFAULT_REGION'];
export const AWS_KEY_VARIABLES = [
  'AWS_ACCESS_KEY_ID',
  'AWS_SECRET_ACCESS_KEY',
  'AWS_SESSION_TOKEN',
];

/** Every variable that a built-in provider reads. */
export const PROVIDER_VARIABLES: string[] = [
  ...Object.values(VENDORS).flatMap(({ keys, urlVariables, headerVariables = {} }) => [
    ...Object.keys(keys),
    ...urlVariables,
    ...Object.keys(headerVariables),
  ]),
  AZURE_RESOURCE_VARIABLE,
  ...AZURE_VERSION_VARIABLES,
  ...AWS_REGION_VARIABLES,
  ...AWS_KEY_VARIABLES,
  'CONVENE_MODEL',
];

/** The kind of the built-in provider with this name, if there is one. */
export function builtInKind(name: string): ProviderKind | undefined {
  return name === 'default' ? 'openai-compatible' : BUILT_IN_KINDS.find((kind) => kind === name);
}

/** Reads an address as Ollama does: `host`, `host:port`, `:port` or a URL. */
export function ollamaUrl(address: string): string {
  const [, scheme, authority = '', rest] = /^(\w+:\/\/)?([^/?]*)(.*)$/s.exec(address) ?? [];
  const bracketed = isIPv6(authority) ? `[${authority}]` : authority;
  // The server reads the same variable, where these addresses mean "listen on all".
  const host = bracketed
    .replace(/^(0\.0\.0\.0)?(?=:\d+$|$)/, '127.0.0.1')
    .replace(/^\[::\]/, '[::1]');
  const port = scheme || /:\d+$/.test(host) ? '' : `:${OLLAMA_PORT}`;
  return `${scheme ?? 'http://'}${host}${port}${rest}`;
}

// Works out a provider's address and credentials from `models.yaml` and the variables.
import { unescape } from 'node:querystring';
import { whereToSet, type VariableLookup } from '../config/project-env';
import { VARIABLE_REFERENCE } from '../scenario/variables';
import { ConveneError } from '../util/errors';
import type { ProviderSettings } from './models-file';
import {
  AWS_KEY_VARIABLES,
  AWS_REGION_VARIABLES,
  AZURE_RESOURCE_VARIABLE,
  AZURE_VERSION_VARIABLES,
  builtInKind,
  ollamaUrl,
  VENDORS,
  type ProviderKind,
} from './vendors';

interface AwsCredentials {
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

/** A provider that has all it needs to be called. */
export interface Provider {
  name: string;
  kind: ProviderKind;
  settings: ProviderSettings;
  /** The root of the API, with its query string and without a user or password. */
  baseUrl: URL;
  isUrlDefault: boolean;
  /** Sent with every request, the key included. Names are in lower case. */
  headers: Record<string, string>;
  /** Set if requests are signed with AWS Signature Version 4. */
  aws?: AwsCredentials;
  /** Values that no message may contain. */
  secrets: string[];
}

/** A value, with the variable or key that it came from. Messages name only the source. */
interface Setting {
  value: string;
  source: string;
}

/** The state of one call of `configureProvider`. */
interface Sources {
  name: string;
  kind: ProviderKind;
  isBuiltIn: boolean;
  settings: ProviderSettings;
  lookup: VariableLookup;
  secrets: string[];
}

const SECRET_NAME = /KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL/i;
const HEADER_VALUE = /^[\t\x20-\x7e]*$/;

export function kindOf(name: string, settings: ProviderSettings): ProviderKind {
  return builtInKind(name) ?? settings.kind ?? 'openai-compatible';
}

/** Whether a built-in provider has been given a key, valid or not. */
export function hasKey(name: string, settings: ProviderSettings, lookup: VariableLookup): boolean {
  if (!settings.apiKey) return Object.keys(VENDORS[kindOf(name, settings)].keys).some(lookup);
  return [...settings.apiKey.matchAll(VARIABLE_REFERENCE)].every(([, each = '']) => lookup(each));
}

/** Throws `MODEL_NOT_CONFIGURED` for a missing value, and `INVALID_CONFIG` for a bad one. */
export function configureProvider(
  name: string,
  settings: ProviderSettings,
  lookup: VariableLookup,
): Provider {
  const kind = kindOf(name, settings);
  const isBuiltIn = builtInKind(name) !== undefined;
  const sources: Sources = { name, kind, isBuiltIn, settings, lookup, secrets: [] };
  const credentials = credentialsOf(sources);
  const { baseUrl, isUrlDefault } = addressOf(sources);
  const headers = {
    ...credentials.headers,
    ...takeBasicAuth(baseUrl, sources),
    ...otherHeaders(sources),
  };
  const { secrets } = sources;
  return { name, kind, settings, baseUrl, isUrlDefault, headers, aws: credentials.aws, secrets };
}

function credentialsOf(sources: Sources): Pick<Provider, 'headers' | 'aws'> {
  const { name, kind, isBuiltIn, settings } = sources;
  const { keys, isKeyOptional } = VENDORS[kind];
  const variables = Object.keys(keys);
  const key = fromFile(sources, 'apiKey', settings.apiKey) ?? fromOwnVariables(sources, variables);
  if (key) {
    const header = keys[key.source] ?? Object.values(keys)[0]!;
    const value = secretHeader(sources, key);
    return { headers: { [header]: header === 'authorization' ? `Bearer ${value}` : value } };
  }
  const aws = kind === 'bedrock' ? awsCredentials(sources) : undefined;
  // A proxy in the file may add the key itself, or take one from `headers`.
  const isProxy =
    settings.baseUrl && (!isBuiltIn || Object.keys(settings.headers ?? {}).length > 0);
  if (aws || isKeyOptional || isProxy) return { headers: {}, aws };
  if (kind === 'bedrock' && isBuiltIn) throw missing(name, variables[0]!, 'AWS_ACCESS_KEY_ID');
  if (isBuiltIn) throw missing(name, variables[0]!);
  throw new ConveneError('MODEL_NOT_CONFIGURED', `Provider "${name}" needs an apiKey.`, {
    metadata: { missing: 'apiKey' },
  });
}

function awsCredentials(sources: Sources): AwsCredentials | undefined {
  const [accessKeyId, secretAccessKey, sessionToken] = AWS_KEY_VARIABLES.map((variable) => {
    const setting = fromVariables(sources, [variable]);
    return setting && secretHeader(sources, setting);
  });
  if (!accessKeyId && !secretAccessKey) return undefined;
  if (!accessKeyId) throw missing(sources.name, 'AWS_ACCESS_KEY_ID');
  if (!secretAccessKey) throw missing(sources.name, 'AWS_SECRET_ACCESS_KEY');
  return { region: awsRegion(sources), accessKeyId, secretAccessKey, sessionToken };
}

function awsRegion(sources: Sources): string {
  const region =
    fromFile(sources, 'region', sources.settings.region) ??
    fromVariables(sources, AWS_REGION_VARIABLES);
  if (!region) throw missing(sources.name, 'AWS_REGION');
  return hostLabel(region, 'a region, such as us-east-1');
}

function addressOf(sources: Sources): Pick<Provider, 'baseUrl' | 'isUrlDefault'> {
  const { kind, settings } = sources;
  const vendor = VENDORS[kind];
  const given =
    fromFile(sources, 'baseUrl', settings.baseUrl) ??
    fromOwnVariables(sources, vendor.urlVariables);
  const address = given?.value ?? defaultUrl(sources);
  const text = kind === 'ollama' ? ollamaUrl(address) : address;
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) {
    throw invalid(`${given?.source} must be a URL that starts with http:// or https://`);
  }
  const baseUrl = new URL(text);
  const version = kind === 'azure' && fromOwnVariables(sources, AZURE_VERSION_VARIABLES);
  // The v1 API refuses dated versions.
  if (version && !baseUrl.searchParams.has('api-version') && !/\/v1\b/.test(baseUrl.pathname)) {
    baseUrl.searchParams.set('api-version', version.value);
  }
  baseUrl.pathname = vendor.rootPath(baseUrl.pathname.replace(/\/+$/, ''));
  baseUrl.hash = '';
  for (const [parameter, value] of baseUrl.searchParams) {
    if (parameter !== 'api-version') sources.secrets.push(value || parameter);
  }
  return { baseUrl, isUrlDefault: !given };
}

function defaultUrl(sources: Sources): string {
  const { name, kind } = sources;
  if (kind === 'bedrock') {
    const region = awsRegion(sources);
    return `https://bedrock-runtime.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  }
  const resource = kind === 'azure' && fromOwnVariables(sources, [AZURE_RESOURCE_VARIABLE]);
  if (resource) return `https://${hostLabel(resource, 'a name, not a URL')}.openai.azure.com`;
  const vendor = VENDORS[kind];
  if (!vendor.defaultUrl) throw missing(name, vendor.urlVariables[0]!);
  return vendor.defaultUrl;
}

/** Moves a URL's user and password into a header. */
function takeBasicAuth(url: URL, { secrets }: Sources): Record<string, string> {
  if (!url.username && !url.password) return {};
  const [user, password] = [unescape(url.username), unescape(url.password)];
  const token = Buffer.from(`${user}:${password}`).toString('base64');
  secrets.push(password || user, token);
  url.username = url.password = '';
  return { authorization: `Basic ${token}` };
}

function otherHeaders(sources: Sources): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [variable, header] of Object.entries(VENDORS[sources.kind].headerVariables ?? {})) {
    const setting = fromOwnVariables(sources, [variable]);
    if (setting) headers[header] = headerValue(setting);
  }
  for (const [header, template] of Object.entries(sources.settings.headers ?? {})) {
    const setting = fromFile(sources, `headers.${header}`, template);
    if (setting) headers[header.toLowerCase()] = secretHeader(sources, setting);
  }
  return headers;
}

function fromFile(sources: Sources, key: string, template?: string): Setting | undefined {
  if (template === undefined) return undefined;
  const variables: string[] = [];
  const value = template.replace(VARIABLE_REFERENCE, (_, variable: string) => {
    const part = sources.lookup(variable)?.trim();
    if (!part) throw missing(sources.name, variable);
    if (key.startsWith('headers.') || SECRET_NAME.test(variable)) sources.secrets.push(part);
    variables.push(variable);
    return part;
  });
  const origin = variables.length > 0 ? ` (from ${variables.join(' and ')})` : '';
  return { value: value.trim(), source: `providers.${sources.name}.${key}${origin}` };
}

function fromVariables({ lookup }: Sources, variables: string[]): Setting | undefined {
  for (const source of variables) {
    const value = lookup(source)?.trim();
    if (value) return { value, source };
  }
  return undefined;
}

/** Only a built-in provider reads its vendor's variables, so a key never goes to a second one. */
function fromOwnVariables(sources: Sources, variables: string[]): Setting | undefined {
  return sources.isBuiltIn ? fromVariables(sources, variables) : undefined;
}

function secretHeader({ secrets }: Sources, setting: Setting): string {
  secrets.push(setting.value.replace(/^(Bearer|Basic|Token) +/i, ''));
  return headerValue(setting);
}

function headerValue({ value, source }: Setting): string {
  if (HEADER_VALUE.test(value)) return value;
  throw invalid(
    `${source} cannot be sent in a header: it has a line break, a curly quote or another character that is not printable ASCII`,
  );
}

function hostLabel({ value, source }: Setting, expected: string): string {
  if (/^[a-z\d-]+$/i.test(value)) return value;
  throw invalid(`${source} must be ${expected}`);
}

function invalid(problem: string): ConveneError {
  return new ConveneError('INVALID_CONFIG', `${problem}.`);
}

function missing(provider: string, variable: string, alternative?: string): ConveneError {
  const needed = alternative ? `${variable} or ${alternative}` : variable;
  return new ConveneError(
    'MODEL_NOT_CONFIGURED',
    `Provider "${provider}" is not configured: set ${needed} ${whereToSet(variable)}.`,
    { metadata: { missing: needed } },
  );
}

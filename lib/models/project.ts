// A project's providers as they are now, and the provider that a model name means.
import path from 'node:path';
import type { Config } from '../config';
import { projectVariables, type ProjectOptions, type VariableLookup } from '../config/project-env';
import { quote } from '../scenario/values';
import { ConveneError, isConveneError } from '../util/errors';
import { nearestName } from '../util/nearest-name';
import { NO_MODELS_FILE, readModelsFile, type ModelsFile } from './models-file';
import { vendorOfModel } from './prices';
import { configureProvider, hasKey, type Provider } from './provider';
import type { BareVendor } from './types';
import { BUILT_IN_PROVIDERS, VENDORS } from './vendors';

export type ModelsConfig = Pick<
  Config,
  'MODELS_FILE' | 'CONVENE_MODEL' | 'CONVENE_MODEL_BASE_URL' | 'CONVENE_MODEL_API_KEY'
>;

export interface Project extends ModelsFile {
  lookup: VariableLookup;
}

export interface Target {
  provider: Provider;
  modelId: string;
}

const MAX_NAME_CHARS = 512;
/** These kinds put the model in the URL's path, where other characters could change the route. */
const KINDS_WITH_MODEL_IN_PATH = ['google', 'azure', 'bedrock'];
const PATH_SAFE_ID = /^(?!.*\.\.)\w[\w.:@/-]*$/;

export function readProject(config: ModelsConfig, options: ProjectOptions): Project {
  const { MODELS_FILE, CONVENE_MODEL, CONVENE_MODEL_BASE_URL, CONVENE_MODEL_API_KEY } = config;
  const inProject = (name: string): string => path.resolve(options.projectDir ?? '.', name);
  const file = MODELS_FILE
    ? readModelsFile(MODELS_FILE)
    : (readModelsFile(inProject('models.yaml')) ??
      readModelsFile(inProject('models.yml')) ??
      NO_MODELS_FILE);
  // Going on without the file would silently drop its budget.
  if (!file)
    throw new ConveneError('INVALID_CONFIG', `MODELS_FILE: ${MODELS_FILE} does not exist.`);

  const variable = projectVariables(options);
  const settings = new Map(
    Object.entries({ CONVENE_MODEL, CONVENE_MODEL_BASE_URL, CONVENE_MODEL_API_KEY }),
  );
  return { ...file, lookup: (name) => settings.get(name)?.trim() || variable(name) };
}

export function providerNames({ providers }: Project): string[] {
  return [...new Set([...BUILT_IN_PROVIDERS, ...providers.keys()])];
}

export function providerNamed({ providers, lookup }: Project, name: string): Provider {
  return configureProvider(name, providers.get(name) ?? {}, lookup);
}

/** Throws `MODEL_NOT_CONFIGURED` or `INVALID_CONFIG`. */
export function findTarget(project: Project, rawName: string, bareVendor?: BareVendor): Target {
  const name = rawName.trim();
  if (name === '' || name.length > MAX_NAME_CHARS || /\p{Cc}/u.test(name)) {
    throw notConfigured(`${quote(name)} is not a model's name. Write provider/model.`);
  }
  if (name === 'default') return defaultTarget(project);
  const [prefix, modelId] = splitName(name);
  if (modelId !== undefined && providerNames(project).includes(prefix)) {
    if (modelId === '') throw notConfigured(`${quote(name)} names no model after the provider.`);
    return target(providerNamed(project, prefix), modelId);
  }
  if (bareVendor) return target(bareProvider(project, name, bareVendor), name);
  throw notConfigured(`${quote(name)} ${unknownProvider(project, name)}`);
}

function defaultTarget(project: Project): Target {
  const name = project.lookup('CONVENE_MODEL');
  const hasEndpoint =
    project.providers.get('default')?.baseUrl ?? project.lookup('CONVENE_MODEL_BASE_URL');
  if (!name) {
    const value = hasEndpoint
      ? 'the model to ask the endpoint for'
      : 'provider/model, or set it and CONVENE_MODEL_BASE_URL';
    throw notConfigured(
      `There is no default model: in the environment (not in .env), set CONVENE_MODEL to ${value}.`,
    );
  }
  if (hasEndpoint) return target(providerNamed(project, 'default'), name);
  const [prefix, modelId] = splitName(name);
  if (modelId && providerNames(project).includes(prefix)) return findTarget(project, name);
  throw notConfigured(
    `CONVENE_MODEL_BASE_URL is not set, and CONVENE_MODEL (${quote(name)}) ${unknownProvider(project, name)}`,
  );
}

function bareProvider(project: Project, name: string, vendor: BareVendor): Provider {
  const settings = project.providers.get(vendor) ?? {};
  if (hasKey(vendor, settings, project.lookup)) return providerNamed(project, vendor);
  try {
    return providerNamed(project, 'default');
  } catch (error) {
    if (!isConveneError(error) || error.metadata?.missing !== 'CONVENE_MODEL_BASE_URL') throw error;
    const key = settings.apiKey
      ? `the variable in providers.${vendor}.apiKey`
      : Object.keys(VENDORS[vendor].keys)[0];
    throw notConfigured(
      `No provider is configured for ${quote(name)}: set ${key}, or CONVENE_MODEL_BASE_URL, or write provider/model${suggestion(project, name)}.`,
    );
  }
}

function target(provider: Provider, modelId: string): Target {
  if (KINDS_WITH_MODEL_IN_PATH.includes(provider.kind) && !PATH_SAFE_ID.test(modelId)) {
    throw notConfigured(
      `${quote(modelId)} is not a name that a model of ${provider.name} can have.`,
    );
  }
  return { provider, modelId };
}

function splitName(name: string): [prefix: string, modelId?: string] {
  const slash = name.indexOf('/');
  return slash === -1 ? [name] : [name.slice(0, slash), name.slice(slash + 1)];
}

function unknownProvider(project: Project, name: string): string {
  const known = providerNames(project).join(', ');
  return `does not start with a provider${suggestion(project, name)}. Write provider/model, with one of: ${known}. Add others in models.yaml (MODELS_FILE).`;
}

/** ` (did you mean "x"?)` for a misspelt provider, `provider:model`, or a vendor's model. */
function suggestion(project: Project, name: string): string {
  const [, prefix = name, modelId] = /^([^/:]+)[/:](.+)$/.exec(name) ?? [];
  const nearest = nearestName(prefix, providerNames(project));
  const vendor = vendorOfModel(name);
  let meant: string | undefined;
  if (nearest && modelId) meant = `${nearest}/${modelId}`;
  else if (nearest === 'default') meant = nearest;
  else if (vendor && BUILT_IN_PROVIDERS.includes(vendor)) meant = `${vendor}/${name}`;
  return meant ? ` (did you mean ${quote(meant)}?)` : '';
}

function notConfigured(message: string): ConveneError {
  return new ConveneError('MODEL_NOT_CONFIGURED', message);
}

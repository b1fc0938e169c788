// What `convene models` shows. It holds no secret.
import { isConveneError } from '../util/errors';
import type { ModelsFile, Price } from './models-file';
import { findTarget, providerNamed, providerNames, type Project } from './project';
import { kindOf } from './provider';
import type { ProviderLimits } from './types';
import { displayUrl } from './urls';
import type { ProviderKind } from './vendors';

export interface ProviderListing {
  name: string;
  kind: ProviderKind;
  /** `assumed`: Ollama with no address given, which is called at its usual one. */
  status: 'configured' | 'assumed' | 'not-configured' | 'invalid';
  /** The variable to set. */
  missing?: string;
  /** Why the provider cannot be called. */
  problem?: string;
  baseUrl?: string;
  limits: ProviderLimits;
  prices: Record<string, Price>;
}

export interface ModelsListing {
  providers: ProviderListing[];
  /** What plain `default` means, or why it cannot be used. Absent if `CONVENE_MODEL` is unset. */
  defaultModel?: { name?: string; problem?: string };
  budget: ModelsFile['budget'];
}

export function listModels(project: Project): ModelsListing {
  return {
    providers: providerNames(project).map((name) => listProvider(project, name)),
    defaultModel: project.lookup('CONVENE_MODEL') ? listDefaultModel(project) : undefined,
    budget: project.budget,
  };
}

function listProvider(project: Project, name: string): ProviderListing {
  const settings = project.providers.get(name) ?? {};
  const { maxConcurrent, requestsPerMinute, prices = {} } = settings;
  return {
    name,
    kind: kindOf(name, settings),
    ...statusOf(project, name),
    limits: { maxConcurrent, requestsPerMinute },
    prices,
  };
}

function statusOf(
  project: Project,
  name: string,
): Pick<ProviderListing, 'status' | 'missing' | 'problem' | 'baseUrl'> {
  try {
    const provider = providerNamed(project, name);
    const isAssumed = name === 'ollama' && provider.isUrlDefault && !project.providers.has(name);
    return { status: isAssumed ? 'assumed' : 'configured', baseUrl: displayUrl(provider) };
  } catch (error) {
    if (!isConveneError(error)) throw error;
    const missing = error.metadata?.missing as string | undefined;
    return { status: missing ? 'not-configured' : 'invalid', missing, problem: error.message };
  }
}

function listDefaultModel(project: Project): ModelsListing['defaultModel'] {
  try {
    const { provider, modelId } = findTarget(project, 'default');
    return { name: `${provider.name}/${modelId}` };
  } catch (error) {
    if (!isConveneError(error)) throw error;
    return { problem: error.message };
  }
}

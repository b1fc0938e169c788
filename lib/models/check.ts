// Tries each configured provider, for `convene models --check`.
import { isObject } from '../run/json';
import { isConveneError } from '../util/errors';
import { exchange } from './exchange';
import { listModels, type ProviderListing } from './listing';
import { vendorOfModel } from './prices';
import { findTarget, providerNamed, type Project, type Target } from './project';
import { unexpectedReply } from './provider-errors';
import type { DispatcherFor } from './proxy';
import { send } from './send';
import { ProviderError, type ModelRequest } from './types';
import { modelListUrl } from './urls';
import { builtInKind } from './vendors';

export interface CheckResult {
  /** A model's name, or a provider's if its list of models was asked for. */
  name: string;
  ok: boolean;
  detail: string;
  durationMs: number;
}

interface CheckOptions {
  /** Models to try besides the default and the priced ones. */
  models: string[];
  timeoutMs: number;
  dispatcherFor: DispatcherFor;
}

/** Asks each known model for one word, and each other provider for its list of models. */
export function checkProviders(project: Project, options: CheckOptions): Promise<CheckResult[]> {
  const { timeoutMs, dispatcherFor } = options;
  const { providers, defaultModel } = listModels(project);
  const inUse = providers.filter((provider) => isInUse(project, provider));
  const models = new Set([
    ...options.models.map((name) => (name === 'default' && defaultModel?.name) || name),
    ...(defaultModel ? [defaultModel.name ?? 'default'] : []),
    ...inUse.flatMap(({ name, prices }) => Object.keys(prices).map((id) => `${name}/${id}`)),
  ]);
  const withoutModel = inUse.filter(
    ({ name }) => ![...models].some((model) => model.startsWith(`${name}/`)),
  );

  async function askModel(name: string, signal: AbortSignal): Promise<string> {
    const target = findTarget(project, name);
    const { provider, modelId } = target;
    await send({ provider, dispatcherFor }, modelId, tinyRequest(target), signal);
    return 'answered';
  }

  async function askForList(name: string, signal: AbortSignal): Promise<string> {
    const provider = providerNamed(project, name);
    const url = modelListUrl(provider);
    const reply = await exchange({ provider, dispatcherFor }, { url, signal });
    const { json } = reply;
    // Ollama's `data` is null until a model is pulled.
    const isList =
      Array.isArray(json) ||
      (isObject(json) && ['data', 'models', 'modelSummaries'].some((key) => key in json));
    if (!isList) throw unexpectedReply(provider, reply, 'a list of models');
    return 'listed its models';
  }

  return Promise.all([
    ...[...models].map((name) => timed(name, askModel, timeoutMs)),
    ...withoutModel.map(({ name }) => timed(name, askForList, timeoutMs)),
  ]);
}

/** A built-in provider that lacks its key is unused, unless the file says where the key is. */
function isInUse(project: Project, { name, status }: ProviderListing): boolean {
  if (status !== 'not-configured') return status !== 'assumed';
  const { apiKey, baseUrl } = project.providers.get(name) ?? {};
  return !builtInKind(name) || apiKey !== undefined || baseUrl !== undefined;
}

function tinyRequest({ provider: { kind }, modelId }: Target): ModelRequest {
  if (/embed/i.test(modelId)) return { api: 'embeddings', body: { input: 'OK' } };
  const messages = [{ role: 'user', content: 'Reply with the word OK.' }];
  // OpenAI's reasoning models refuse `max_tokens`, and fail if a limit ends their reasoning.
  const hasNoLimit = kind === 'openai' || kind === 'azure' || vendorOfModel(modelId) === 'openai';
  return {
    api: kind === 'anthropic' ? 'messages' : 'chat',
    body: hasNoLimit ? { messages } : { messages, max_tokens: 16 },
  };
}

async function timed(
  name: string,
  ask: (name: string, signal: AbortSignal) => Promise<string>,
  timeoutMs: number,
): Promise<CheckResult> {
  const start = performance.now();
  const signal = AbortSignal.timeout(timeoutMs);
  const result = (ok: boolean, detail: string): CheckResult => ({
    name,
    ok,
    detail,
    durationMs: Math.round(performance.now() - start),
  });
  try {
    return result(true, await ask(name, signal));
  } catch (error) {
    if (error instanceof ProviderError || isConveneError(error))
      return result(false, error.message);
    if (signal.aborted) return result(false, `No answer within ${timeoutMs / 1000} s.`);
    throw error;
  }
}

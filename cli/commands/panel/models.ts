// What the project's providers say about a panel's models. No key is needed.
import { loadConfig } from '../../../lib/config';
import { listPriceOf, openModels } from '../../../lib/models';
import { findTarget, providerNames, readProject } from '../../../lib/models/project';
import { errorIn, type Problem } from '../../../lib/scenario/problem';
import { locateFindings } from '../../../lib/scenario/reading/document';
import type { Scenario } from '../../../lib/scenario/reading/pack-files';
import { isConveneError } from '../../../lib/util/errors';

export interface EstimatedTokens {
  inputTokens: number;
  outputTokens: number;
}

/** Why a call with this name would be refused, if it would. */
function refusalOf(call: () => unknown): string | undefined {
  try {
    call();
    return undefined;
  } catch (error) {
    if (!isConveneError(error, 'MODEL_NOT_CONFIGURED')) throw error;
    return error.message;
  }
}

/** Finds names that no key would make right. */
export function checkProviderNames({ panel, tree }: Scenario): Problem[] {
  const seats = panel?.definition.seats.filter((seat) => seat.kind === 'model') ?? [];
  if (seats.length === 0) return [];
  const project = readProject(loadConfig(), {});
  const findings = seats.flatMap(({ name: seat, models }) =>
    models.flatMap((name, i) => {
      const [provider = '', modelId] = name.split('/');
      if (name === 'default' || (modelId && providerNames(project).includes(provider))) return [];
      const refusal = refusalOf(() => findTarget(project, name));
      return refusal ? errorIn(i === 0 ? [seat, 'model'] : [seat, 'fallback', i - 1], refusal) : [];
    }),
  );
  return locateFindings(tree, findings, ['seats']);
}

/** Why a run would be refused for this model, if it would. */
export function modelRefusal(name: string): string | undefined {
  return refusalOf(() => findTarget(readProject(loadConfig(), {}), name));
}

/** In dollars. Undefined if the price is unknown. */
export function priceOf(given: string, tokens: EstimatedTokens): number | undefined {
  const config = loadConfig();
  const usage = { ...tokens, cachedInputTokens: 0, cacheWriteTokens: 0, reasoningTokens: 0 };
  if (!modelRefusal(given)) return openModels(config).resolve(given).costOf({ usage });

  const { providers, lookup } = readProject(config, {});
  const name = given === 'default' ? (lookup('CONVENE_MODEL') ?? given) : given;
  const [provider = '', ...rest] = name.split('/');
  const prices = new Map(Object.entries(providers.get(provider)?.prices ?? {}));
  const price = prices.get(rest.join('/'));
  if (!price) return listPriceOf({ model: name, usage });
  return (tokens.inputTokens * price.input + tokens.outputTokens * price.output) / 1e6;
}

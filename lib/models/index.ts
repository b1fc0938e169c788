import type { ProjectOptions } from '../config/project-env';
import { costOf } from './prices';
import { findTarget, readProject, type ModelsConfig } from './project';
import { openDispatchers } from './proxy';
import { send } from './send';
import type { Models } from './types';
import { VENDORS } from './vendors';

export { listPriceOf } from './prices';
export { PROVIDER_VARIABLES } from './vendors';

/** Reads no file until it is used, so a broken `models.yaml` fails calls and not the start. */
export function openModels(config: ModelsConfig, options: ProjectOptions = {}): Models {
  const dispatcherFor = openDispatchers(options.env ?? process.env);
  return {
    resolve(name, bareVendor) {
      const { provider, modelId } = findTarget(readProject(config, options), name, bareVendor);
      const { maxConcurrent, requestsPerMinute } = provider.settings;
      return {
        name: `${provider.name}/${modelId}`,
        provider: provider.name,
        id: modelId,
        telemetryProvider: VENDORS[provider.kind].telemetryName ?? provider.name,
        limits: { maxConcurrent, requestsPerMinute },
        send: (request, signal) => send({ provider, dispatcherFor }, modelId, request, signal),
        costOf: (reply) => costOf(provider, modelId, reply),
      };
    },
    budget: () => readProject(config, options).budget,
  };
}

import type { BareVendor, Model, Models } from '../models/types';
import { ConveneError } from '../util/errors';

/** A manifest's `host.models`. Undefined allows only the `default` provider. */
export type AllowedModels = boolean | string[] | undefined;

/** Which base URL a request came to. At `default`, every name is that provider's. */
export type BasePath = BareVendor | 'default';

/** The model that `name` means at this base URL. Throws `FORBIDDEN` if the agent may not use it. */
export function resolveAllowed(
  { models, defaultModel }: { models: Models; defaultModel?: string },
  allowed: AllowedModels,
  basePath: BasePath,
  name: string,
): Model {
  const vendor = basePath === 'default' ? undefined : basePath;
  const atDefault = name === defaultModel ? 'default' : `default/${name}`;
  const fullName = vendor ? name : atDefault;
  const model = models.resolve(fullName, vendor);

  function permits(entry: string): boolean {
    if (entry === fullName || entry === `${model.provider}/*`) return true;
    try {
      return models.resolve(entry, vendor).name === model.name;
    } catch {
      return false; // An entry that is not configured cannot be the model that is.
    }
  }
  const entries = allowed ?? ['default', 'default/*'];
  if (entries === true || (entries !== false && entries.some(permits))) return model;
  const hint = Array.isArray(allowed) ? `allows only ${allowed.join(', ')}` : 'does not allow it';
  throw new ConveneError(
    'FORBIDDEN',
    `This agent may not use ${model.name}: host.models in its manifest ${hint}.`,
  );
}

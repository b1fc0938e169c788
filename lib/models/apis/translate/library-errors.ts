import { ConveneError, messageOf } from '../../../util/errors';

/** What a provider's library throws, before it sends anything, for a request that it cannot express. */
const REFUSALS = new Set<unknown>(['AI_UnsupportedFunctionalityError', 'AI_InvalidArgumentError']);

/** Makes such a refusal a `VALIDATION_ERROR`. Any other error is thrown as it is. */
export async function withValidationErrors<T>(subject: string, call: PromiseLike<T>): Promise<T> {
  try {
    return await call;
  } catch (cause) {
    if (!REFUSALS.has((cause as Error | undefined)?.name)) throw cause;
    const message = `${subject} cannot be translated for this model's provider: ${messageOf(cause)}`;
    throw new ConveneError('VALIDATION_ERROR', message, { cause });
  }
}

import type { Models } from '../models/types';
import type { PanelDefinition } from '../run/panel/definition';
import { ConveneError, isConveneError } from '../util/errors';

/** Throws `MODEL_NOT_CONFIGURED`, naming the variable to set, if a seat's model has no provider. */
export function checkPanelModels(models: Models, { seats }: PanelDefinition): void {
  const problems = new Map<string, string[]>();
  for (const seat of seats) {
    for (const name of seat.kind === 'model' ? seat.models : []) {
      try {
        models.resolve(name);
      } catch (error) {
        if (!isConveneError(error, 'MODEL_NOT_CONFIGURED')) throw error;
        problems.set(error.message, [...(problems.get(error.message) ?? []), seat.name]);
      }
    }
  }
  if (problems.size === 0) return;
  const lines = [...problems].map(
    ([message, names]) => `${names.length > 1 ? 'Seats' : 'Seat'} ${names.join(', ')}: ${message}`,
  );
  throw new ConveneError('MODEL_NOT_CONFIGURED', lines.join('\n'));
}

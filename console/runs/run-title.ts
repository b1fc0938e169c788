import type { RunRecord } from '../../lib/run/record';
import { partsOf } from '../launch/scenario-ref';
import { inWords, modeInWords } from '../ui/format';

export function titleOf({ metadata: { runLabel, scenarioRef, modeName } }: RunRecord): string {
  return (
    runLabel ??
    (scenarioRef ? inWords(partsOf(scenarioRef).scenario) : `${modeInWords(modeName)} session`)
  );
}

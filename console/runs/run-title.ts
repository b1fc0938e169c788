import type { RunRecord } from '../../lib/run/record';
import { parseScenarioRef } from '../launch/scenario-ref';
import { humanize, formatMode } from '../ui/format';

export function runTitle({ metadata: { runLabel, scenarioRef, modeName } }: RunRecord): string {
  return (
    runLabel ??
    (scenarioRef
      ? humanize(parseScenarioRef(scenarioRef).scenario)
      : `${formatMode(modeName)} session`)
  );
}

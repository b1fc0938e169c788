import { payloadProblems } from '../../macp/payload-rules';
import type { Launch } from '../format';
import { parseKickoff, payloadPathOf } from '../kickoff';
import { warningIn, type Finding } from '../problem';
import type { Draft } from '../reading/shape';
import { valueAt } from '../values';

/**
 * Warns of the kickoff values that the runtime will refuse. `filled` is `written` with sample
 * inputs. A value that comes from an input is not judged, since a run may give another.
 */
export function checkKickoffValues(written: Draft<Launch>, filled: Draft<Launch>): Finding[] {
  const { modeName: mode = '', kickoffTemplate = [] } = filled;
  const participants = (filled.participants ?? []).map((each) => each?.id ?? '');
  return kickoffTemplate.flatMap((kickoff, index) => {
    const message = kickoff && parseKickoff(kickoff, mode).message;
    if (!message) return [];
    const { from: sender, messageType, payload } = message;
    const at = ['kickoffTemplate', index];
    const payloadPath = [...at, ...payloadPathOf(kickoff)];
    return payloadProblems(payload, { mode, messageType, sender, participants }).flatMap(
      ({ field, message: problem }) => {
        const paths = [field.name, field.jsonName].map((key) => [...payloadPath, key]);
        const isFromInput = [[...at, 'from'], payloadPath, ...paths].some((path) => {
          const value = valueAt(written, path);
          return typeof value === 'string' && value.includes('{{');
        });
        if (isFromInput) return [];
        const path = paths.find((each) => valueAt(written, each) !== undefined) ?? payloadPath;
        return warningIn(path, `the runtime will refuse this ${messageType}: ${problem}`);
      },
    );
  });
}

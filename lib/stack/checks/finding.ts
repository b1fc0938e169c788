import { isListening } from '../../process/ports';
import { messageOf } from '../../util/errors';

export interface Finding {
  part: string;
  /**
   * `pending`: missing for now, and `convene up` will set it up. `warning`: runs work, with the
   * consequence that `detail` names.
   */
  status: 'ok' | 'pending' | 'warning' | 'problem';
  detail: string;
}

/** `more` are findings about the part's settings, which are listed after it. */
export type CheckResult = Omit<Finding, 'part'> & { more?: Finding[] };
/** A check returns its result, or throws to report a problem. */
type Check = () => CheckResult | Promise<CheckResult>;

export const ok = (detail: string): CheckResult => ({ status: 'ok', detail });
export const pending = (detail: string): CheckResult => ({ status: 'pending', detail });
export const warning = (detail: string): CheckResult => ({ status: 'warning', detail });

/** Runs the checks side by side, and lists their findings in the given order. */
export async function runChecks(checks: Record<string, Check>): Promise<Finding[]> {
  const findings = Object.entries(checks).map(async ([part, check]): Promise<Finding[]> => {
    try {
      const { more = [], ...result } = await check();
      return [{ part, ...result }, ...more];
    } catch (error) {
      return [{ part, status: 'problem', detail: messageOf(error) }];
    }
  });
  return (await Promise.all(findings)).flat();
}

export async function assertListening(address: string, source: string): Promise<void> {
  if (await isListening(address)) return;
  throw new Error(`Nothing accepts connections at ${address}, which ${source} names`);
}

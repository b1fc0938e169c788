// A panel file's `guardPolicy`, which decides its model seats' tool calls.
import { existsSync } from 'node:fs';
import { hasTools } from '../../run/panel/definition';
import { readGuardPolicy, type LoadedPolicy } from '../guard-policy';
import { errorIn } from '../problem';
import { resolveIncludePath } from '../reading/document';
import { checkGuardNames, type GuardedPanel } from './guard-names';
import type { PanelSource } from './seats';

export function loadPanelPolicy(
  given: string | undefined,
  panel: GuardedPanel,
  source: PanelSource,
): LoadedPolicy {
  if (given === undefined) return { findings: [], problems: [] };
  const refuse = (why: string): LoadedPolicy => ({
    findings: [errorIn(['guardPolicy'], `guardPolicy ${why}`)],
    problems: [],
  });
  const file = resolveIncludePath(source.file, given);
  source.watch(file);
  if (!/\.cedar$/i.test(file)) return refuse(`must be the path of a .cedar file: ${given}`);
  if (!existsSync(file)) return refuse(`not found: ${given}`);
  // Its author would take the code seats for guarded.
  if (!panel.seats.some(hasTools))
    return refuse("guards only model seats' tools, and no seat has any");
  const policy = readGuardPolicy(file);
  if (policy.text === undefined || policy.problems.length > 0) return policy;
  return { ...policy, problems: checkGuardNames(file, policy.text, panel) };
}

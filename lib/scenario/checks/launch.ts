import { isModeName, MODE_NAMES } from '../../macp/modes';
import type { KickoffMessage } from '../../run/plan';
import { didYouMean } from '../../util/nearest-name';
import type { Launch } from '../format';
import { parseKickoff } from '../kickoff';
import { checkPanel, initiatorOf } from '../participants';
import { BUILT_IN_POLICY_MODES, type PolicyFile } from '../policies';
import {
  displayPath,
  errorIn,
  formatLocation,
  isError,
  prefixPaths,
  warningIn,
  type Finding,
} from '../problem';
import type { Draft } from '../reading/shape';
import { valueAt } from '../values';

/** Finds what the runtime would reject in a launch whose placeholders are filled. */
export function checkLaunch(
  launch: Draft<Launch>,
  policyFiles: PolicyFile[],
): { kickoff: KickoffMessage[]; findings: Finding[] } {
  const { modeName, kickoffTemplate = [] } = launch;
  const parsed = kickoffTemplate.map((kickoff) =>
    kickoff && modeName ? parseKickoff(kickoff, modeName) : { findings: [] },
  );
  return {
    kickoff: parsed.flatMap(({ message }) => message ?? []),
    findings: [
      ...checkMode(launch),
      ...checkPanel(launch),
      ...checkPolicy(launch, policyFiles),
      ...prefixPaths(
        'kickoffTemplate',
        parsed.flatMap(({ findings }, i) => prefixPaths(i, findings)),
      ),
    ],
  };
}

function checkMode({ modeName }: Draft<Launch>): Finding[] {
  if (!modeName || isModeName(modeName)) return [];
  const message = `unknown mode "${modeName}"${didYouMean(modeName, MODE_NAMES)}`;
  return modeName.startsWith('macp.')
    ? [errorIn(['modeName'], `${message}; the standard modes are ${MODE_NAMES.join(', ')}`)]
    : [warningIn(['modeName'], `${message}; it has to be registered with the runtime`)];
}

function checkPolicy(launch: Draft<Launch>, policyFiles: PolicyFile[]): Finding[] {
  const { policyVersion = '', modeName } = launch;
  const path = ['policyVersion'];
  const { file, policy, problems } =
    policyFiles.find(({ policyId }) => policyId === policyVersion) ?? {};
  if (file && !policy) {
    const causes = problems
      ?.filter(isError)
      .map((each) => `${formatLocation(each)}: ${each.message}`);
    return [
      errorIn(
        path,
        `policy "${policyVersion}" in ${displayPath(file)} has errors: ${causes?.join('; ')}`,
      ),
    ];
  }
  const mode = policy?.mode ?? BUILT_IN_POLICY_MODES.get(policyVersion) ?? '*';
  if (modeName && mode !== '*' && mode !== modeName) {
    return [
      errorIn(
        path,
        `policy "${policyVersion}" is for ${mode}, but the scenario runs in ${modeName}`,
      ),
    ];
  }
  // The runtime compares `designated_roles` with the sender's id, not with its role.
  const designated = valueAt(policy?.rules, ['commitment', 'designated_roles']) as string[];
  const initiator = initiatorOf(launch);
  if (
    initiator &&
    valueAt(policy?.rules, ['commitment', 'authority']) === 'designated_role' &&
    !designated.includes(initiator)
  ) {
    return [
      warningIn(
        path,
        `policy "${policyVersion}" lets only ${designated.join(', ')} commit, and the initiator is "${initiator}"`,
      ),
    ];
  }
  return [];
}

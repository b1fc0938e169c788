import type { JsonObject } from '../../run/json';
import { isConveneError } from '../../util/errors';
import { didYouMean } from '../../util/nearest-name';
import type { Catalog } from '../catalog';
import type { Launch } from '../format';
import { loadGuardPolicy } from '../guard-policy';
import { checkInputs, mergeInputs } from '../inputs/resolve';
import type { InputSchema } from '../inputs/schema';
import { checkAgentRefs } from '../participants';
import { BUILT_IN_POLICY_MODES, type PolicyFile } from '../policies';
import {
  errorIn,
  isError,
  prefixPaths,
  sortAndDedupeProblems,
  type Finding,
  type Problem,
} from '../problem';
import { locateFindings } from '../reading/document';
import type { Scenario, Template } from '../reading/pack-files';
import type { Draft } from '../reading/shape';
import { valueAt } from '../values';
import { fillSpec, inputRulesOf, locateSpecFindings } from '../variant';
import { mergedSpec, readFixtures } from './fixtures';
import { checkKickoffValues } from './kickoff-values';
import { checkLaunch } from './launch';
import { checkPlaceholders } from './placeholders';

/** Returns the errors and warnings of a scenario, its templates and its fixtures. */
export function validateScenario(scenario: Scenario, catalog: Catalog): Problem[] {
  const { inputSchema, templates } = scenario;
  const policyFiles = catalog.policyFiles();
  const { samples, problems: fixtureProblems } = readFixtures(scenario);

  const variantProblems = [undefined, ...templates].flatMap((template) => {
    const spec = mergedSpec(scenario, template);
    const { launch = {} } = spec;
    const rules = inputSchema && inputRulesOf(inputSchema, spec, template);
    const inputSets = [{}, ...samples].map((sample) => (rules ? mergeInputs(rules, sample) : {}));
    const guard = loadGuardPolicy(scenario, launch.guardPolicy);
    const findings = [
      ...guard.findings,
      ...prefixPaths('launch', [
        ...checkAgents(launch, catalog),
        ...checkPolicyExists(launch, policyFiles),
      ]),
      ...inputSets.flatMap((inputs) => {
        const filled = fillSpec(spec, inputs).spec.launch ?? {};
        const found = checkLaunch(filled, policyFiles).findings;
        // The allowed values depend on the senders and the panel, so those must be right first.
        const warnings = found.some(isError) ? [] : checkKickoffValues(launch, filled);
        return prefixPaths('launch', [...found, ...warnings]);
      }),
      ...(inputSchema
        ? checkPlaceholders(spec, inputSchema.json, [...inputSets, ...templates.map(defaultsOf)])
        : []),
    ];
    return [
      ...locateSpecFindings({ scenario, template }, findings),
      ...guard.problems,
      ...policyProblems(launch, policyFiles),
      ...(inputSchema ? checkDefaults(scenario, inputSchema, template) : []),
    ];
  });

  return sortAndDedupeProblems([
    ...scenario.problems,
    ...templates.flatMap(({ problems }) => problems),
    ...fixtureProblems,
    ...variantProblems,
  ]);
}

function defaultsOf(template?: Template): JsonObject {
  return template?.draft?.spec?.defaults ?? {};
}

/** Defaults may omit required inputs, but each default must match the schema. */
function checkDefaults(scenario: Scenario, schema: InputSchema, template?: Template): Problem[] {
  const defaults = defaultsOf(template);
  const { findings } = checkInputs(inputRulesOf(schema, mergedSpec(scenario, template)), defaults);
  return findings
    .filter(({ path: keys, detail }) => keys.length > 0 && detail.keyword !== 'required')
    .flatMap(({ path: keys, message }) => {
      const schemaPath = [...keys.flatMap((key) => ['properties', key]), 'default'];
      return template && valueAt(defaults, keys) !== undefined
        ? locateFindings(
            template.tree,
            [errorIn(keys, `template default: ${message}`)],
            ['spec', 'defaults'],
          )
        : locateFindings(
            scenario.tree,
            [errorIn(schemaPath, `schema default: ${message}`)],
            ['spec', 'inputs', 'schema'],
          );
    });
}

function checkAgents(launch: Draft<Launch>, { agents }: Catalog): Finding[] {
  try {
    return checkAgentRefs(launch, agents);
  } catch (error) {
    if (!isConveneError(error, 'INVALID_CONFIG')) throw error;
    return [errorIn(['participants'], `an agent's manifest is broken: ${error.message}`)];
  }
}

/**
 * Returns the warnings in the launch's policy file. If no file has that policy id, returns the
 * errors of all policy files, since a broken file may be the intended one.
 */
function policyProblems({ policyVersion }: Draft<Launch>, policyFiles: PolicyFile[]): Problem[] {
  if (!policyVersion || BUILT_IN_POLICY_MODES.has(policyVersion)) return [];
  const policyFile = policyFiles.find(({ policyId }) => policyId === policyVersion);
  // `checkLaunch` already reports this file's errors.
  if (policyFile) return policyFile.problems.filter((problem) => !isError(problem));
  return policyFiles.flatMap(({ problems }) => problems.filter(isError));
}

/** Compiling skips this check, since a policy may also be registered with the runtime directly. */
function checkPolicyExists({ policyVersion }: Draft<Launch>, policyFiles: PolicyFile[]): Finding[] {
  const known = [...BUILT_IN_POLICY_MODES.keys(), ...policyFiles.map(({ policyId }) => policyId)];
  if (!policyVersion || known.includes(policyVersion)) return [];
  return [
    errorIn(
      ['policyVersion'],
      `policyVersion "${policyVersion}" is neither built in nor in a file under POLICIES_DIR${didYouMean(policyVersion, known)}`,
    ),
  ];
}

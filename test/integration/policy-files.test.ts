import { spawnSync } from 'node:child_process';
import { validateScenario } from '../../lib/scenario/checks/validate';
import { checkRules, openPolicyFiles } from '../../lib/scenario/policies';
import { parseScenarioRef } from '../../lib/scenario/reading/pack-index';
import { errorFrom, project, REF, SCENARIO, scenarioYaml } from '../support/packs';
import { tools } from '../support/tools';

const DECISION = 'macp.mode.decision.v1';
const policyJson = (id: string, mode: string, rules: object, version = 1) =>
  JSON.stringify({ policy_id: id, mode, schema_version: version, description: id, rules }, null, 2);

/** Whether the real runtime accepts a folder of policy files. */
function runtimeAccepts(folder: string): boolean {
  const env = { MACP_POLICIES_DRY_RUN: '1', MACP_POLICIES_DIR: folder };
  const { status, stdout, stderr } = spawnSync(tools.runtime, { env, encoding: 'utf8' });
  expect(stdout + stderr).toMatch(/OK|REJECTED/);
  return status === 0;
}

test.each([
  [
    DECISION,
    {
      commitment: {
        authority: 'designated_roles',
        designated_roles: ['risk'],
        require_vote_quorum: true,
      },
    },
  ],
  [DECISION, { voting: { algorithm: 'unanimous', threshold: 0, weights: {} } }],
  [DECISION, { voting: { algorithm: 'majority' }, audit: { level: 'info' } }],
  [
    'macp.mode.quorum.v1',
    { threshold: { type: 'n_of_m', value: 2 }, commitment: { require_vote_quorum: false } },
  ],
  [
    '*',
    {
      acceptance: { criterion: 'initiator', implicit_accept_timeout_ms: 5 },
      voting: { weights: {} },
    },
  ],
])('a %s policy with %j is put in the form that the runtime accepts', (mode, rules) => {
  const { at, write, catalog } = project({
    'policies/p.json': policyJson('policy.p', mode, rules),
  });
  expect(runtimeAccepts(at('policies'))).toBe(false);
  const policy = catalog.policy('policy.p')!;
  write(
    'loaded/p.json',
    policyJson(policy.policyId, policy.mode, policy.rules, policy.schemaVersion),
  );
  expect(runtimeAccepts(at('loaded'))).toBe(true);
  expect(Object.keys(policy.rules).sort()).toEqual(
    Object.keys(rules)
      .filter((key) => key !== 'audit')
      .sort(),
  );
});

test.each([
  [{}, 4, 'schema_version must be 1 or 2 or 3, not 4'],
  [{ voting: { algorithm: 'supermajority' } }, 1, 'rules.voting needs a threshold above 0.5'],
  [{ voting: { algorithm: 'weighted' } }, 1, 'rules.voting needs weights'],
  [{ objection_handling: { veto_threshhold: 2 } }, 1, 'did you mean "veto_threshold"'],
  [{ voting: { algorithm: 'Majority' } }, 1, 'did you mean "majority"'],
  [{ voting: { algorithm: 'majority', threshold: null } }, 1, 'rules.voting.threshold is empty'],
  [{ voting: { algorithm: null } }, 1, 'rules.voting.algorithm is empty'],
  [{ objection_handling: { critical_severity_vetoes: null } }, 1, 'vetoes is empty'],
  [{ commitment: { authority: null } }, 1, 'rules.commitment.authority is empty'],
  [{ evaluation: { minimum_confidence: 60 } }, 1, 'must be at most 1, not 60'],
  [{ commitment: { authority: 'designated_role' } }, 1, 'needs designated_roles'],
])(
  'rules %j in version %i, which the runtime refuses, fail before any run',
  (rules, version, reason) => {
    const { at, catalog, compile } = project({
      'policies/p.json': policyJson('policy.p', DECISION, rules, version),
      [SCENARIO]: scenarioYaml({ launch: { policyVersion: 'policy.p' } }),
    });
    expect(runtimeAccepts(at('policies'))).toBe(false);
    expect(catalog.policies()).toEqual([]);
    expect(errorFrom(compile)).toContain(reason);
  },
);

test("a file for the runtime's default policy is not offered for registration", () => {
  const { catalog, problems } = project({
    'policies/default.json': policyJson('policy.default', '*', {}),
  });
  expect([catalog.policies(), problems()]).toEqual([[], []]);
});

const using = (policyVersion: string, files: Record<string, string>) =>
  project({ ...files, [SCENARIO]: scenarioYaml({ launch: { policyVersion } }) });

/** What `convene scenario validate` reports. */
const validated = ({ catalog }: ReturnType<typeof project>) =>
  validateScenario(catalog.index.scenario(parseScenarioRef(REF)), catalog).map(
    ({ message }) => message,
  );

test('a file with a syntax error still shadows the policy that it is named after', () => {
  const { at, compile } = using('policy.p', {
    'policies/policy.p.json': '{ "policy_id": "policy.p" "mode": "*" }',
    'shipped/policy.p.json': policyJson('policy.p', DECISION, {}),
  });
  expect(errorFrom(compile)).toMatch(/policy.p.json:1:\d+: syntax error/);
  const files = openPolicyFiles([at('policies'), at('shipped')], 0)();
  expect(files.flatMap(({ policy }) => policy ?? [])).toEqual([]);
});

test('validating a scenario shows the broken file that may hold its missing policy', () => {
  const broken = { 'policies/mine.yaml': 'policy_id: policy.p\nrules:\n\tvoting: {}' };
  expect(validated(using('policy.p', broken))).toEqual([
    expect.stringContaining('neither built in'),
    expect.stringContaining('Tabs'),
  ]);
  expect(validated(using('policy.default', broken))).toEqual([]);
});

test('validating a scenario shows the policy rules that are ignored', () => {
  const file = policyJson('policy.p', DECISION, { audit: { level: 'info' } });
  expect(validated(using('policy.p', { 'policies/p.json': file }))).toEqual([
    expect.stringContaining('unknown key "audit" in rules is ignored'),
  ]);
});

test('a section or a list that is left empty is left out', () => {
  const given = {
    voting: { quorum: null, weights: null },
    commitment: { designated_roles: null },
    evaluation: null,
  };
  expect(checkRules(DECISION, given)).toEqual({
    rules: { voting: {}, commitment: {} },
    mistakes: [],
  });
});

import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { openAgentRegistry } from '../../lib/hosting/agent-registry';
import { packageRoot } from '../../lib/paths';
import { openCatalog } from '../../lib/scenario/catalog';
import { startTestPanel, type TestPanel } from '../support/panel';

const FRAUD = 'fraud/high-value-new-device@1.0.0';

/** Each scenario's templates, and what each fixture gives under them. `defaults` is no fixture. */
const DECISIONS = {
  [FRAUD]: {
    templates: ['default', 'majority-veto', 'strict-risk', 'unanimous'],
    cases: {
      defaults: ['step_up', 'step_up', 'decline', 'step_up'],
      'new-account': ['step_up', 'step_up', 'step_up', 'step_up'],
      'new-phone': ['approve', 'approve', 'step_up', 'step_up'],
      'serial-chargebacks': ['decline', 'decline', 'decline', 'decline'],
      'stolen-login': ['step_up', 'decline', 'decline', 'decline'],
      'trusted-regular': ['approve', 'approve', 'approve', 'approve'],
    },
  },
  'lending/loan-underwriting@1.0.0': {
    templates: ['default'],
    cases: {
      defaults: ['approve'],
      'prime-borrower': ['approve'],
      'repeated-defaults': ['decline'],
      'stretched-budget': ['step_up'],
    },
  },
  'claims/auto-claim-review@1.0.0': {
    templates: ['default'],
    cases: {
      defaults: ['approve'],
      'early-write-off': ['step_up'],
      'inflated-scratch': ['decline'],
      'parking-dent': ['approve'],
    },
  },
};

function inputsOf(scenarioRef: string): [string, object][] {
  const [pack, scenario, version] = scenarioRef.split(/[/@]/);
  const folder = path.join(packageRoot, 'packs', pack, 'scenarios', scenario, version, 'fixtures');
  const fixtures = readdirSync(folder).map((file): [string, object] => [
    path.parse(file).name,
    JSON.parse(readFileSync(path.join(folder, file), 'utf8')),
  ]);
  return [['defaults', {}], ...fixtures];
}

const shipped = (name: string) => [path.join(packageRoot, name)];
const catalog = openCatalog({
  folders: { packs: shipped('packs'), policies: shipped('policies'), agents: shipped('agents') },
  cacheTtlMs: 0,
  agents: openAgentRegistry(shipped('agents')),
});

let panel: TestPanel;
beforeAll(async () => {
  panel = await startTestPanel();
});
afterAll(() => panel.stop());

async function decide(scenarioRef: string, templateId: string, inputs: object) {
  const { descriptor, scenario } = catalog.compile({ scenarioRef, templateId, inputs }).plan;
  const specialists = scenario.seats.filter((seat) => seat.participantId !== scenario.initiator);
  const session = await panel.open(
    Object.fromEntries(specialists.map((seat) => [seat.participantId, seat.agentRef])),
    {
      context: scenario.sessionContext,
      hints: scenario.policyHints,
      rules: catalog.policy(descriptor.session.policyVersion)?.rules,
    },
  );
  return session.decide();
}

test.each(Object.entries(DECISIONS))(
  'the fixtures of %s lead to their decisions',
  async (scenarioRef, { templates, cases }) => {
    const found = await Promise.all(
      inputsOf(scenarioRef).map(async ([name, inputs]) => {
        const runs = await Promise.all(templates.map((id) => decide(scenarioRef, id, inputs)));
        return [name, runs.map(({ action }) => action)];
      }),
    );
    expect(Object.fromEntries(found)).toEqual(cases);
  },
);

test('all three frameworks run, and every evaluation comes before the first vote', async () => {
  const { reason, history } = await decide(FRAUD, 'default', {});
  expect(reason).toMatch(/\[LangGraph on rules.*\n.*\[LangChain on rules.*\n.*\[CrewAI on rules/);
  expect(history.map(({ type }) => type).join(' ')).toBe(
    'SessionStart Proposal Evaluation Evaluation Evaluation Vote Vote Vote Commitment',
  );
});

test('the fraud agent signals a suspicious device', async () => {
  const signal = await panel.firstSignalOf(() => decide(FRAUD, 'default', {}));
  expect(signal).toMatchObject({
    signalType: 'suspicious_device',
    data: { reason: expect.stringContaining('0.18') },
  });
});

import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { sharedStack } from '../support/stack';

const FRAUD = 'fraud/high-value-new-device@1.0.0';

/** Each scenario's templates, and each fixture's decision per template. `defaults`: no inputs. */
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
    templates: ['default', 'with-exposure'],
    cases: {
      defaults: ['approve', 'approve'],
      'early-write-off': ['step_up', 'step_up'],
      'inflated-scratch': ['decline', 'step_up'],
      'parking-dent': ['approve', 'approve'],
    },
  },
};

function inputsOf(scenarioRef: string): [string, object][] {
  const [pack, scenario, version] = scenarioRef.split(/[/@]/);
  const folder = path.join(packageRoot, 'packs', pack, 'scenarios', scenario, version, 'fixtures');
  const fixtures = readdirSync(folder)
    .filter((file) => file.endsWith('.json'))
    .map((file): [string, object] => [
      path.parse(file).name,
      JSON.parse(readFileSync(path.join(folder, file), 'utf8')),
    ]);
  return [['defaults', {}], ...fixtures];
}

const { apiUrl } = sharedStack();
const get = async (route: string) => (await fetch(apiUrl + route)).json();

/** Starts a run and returns its record once it has ended. */
async function decide(scenarioRef: string, templateId: string, inputs: object) {
  const started = await fetch(`${apiUrl}/runs`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ scenarioRef, templateId, inputs }),
  });
  expect(started.status).toBe(201);
  const { runId } = await started.json();
  const stream = await fetch(`${apiUrl}/runs/${runId}/stream`);
  let seen = '';
  for await (const chunk of stream.body!) {
    seen += Buffer.from(chunk);
    if (/"run\.(completed|failed)"/.test(seen)) break;
  }
  return get(`/runs/${runId}`);
}

test.each(Object.entries(DECISIONS))(
  'the fixtures of %s lead to their decisions',
  async (scenarioRef, { templates, cases }) => {
    const found = await Promise.all(
      inputsOf(scenarioRef).map(async ([name, inputs]) => {
        const runs = await Promise.all(templates.map((id) => decide(scenarioRef, id, inputs)));
        return [name, runs.map((run) => run.errorMessage ?? run.metadata.finalAction)];
      }),
    );
    expect(Object.fromEntries(found)).toEqual(cases);
  },
);

test('all three frameworks run, and every evaluation comes before the first vote', async () => {
  const { id, metadata } = await decide(FRAUD, 'default', {});
  expect(metadata.finalReasons.join(' ')).toMatch(
    /\[LangGraph on rules.*\[LangChain on rules.*\[CrewAI on rules/s,
  );
  const messages = (await get(`/runs/${id}/events`))
    .filter(({ type, data }) => type === 'message.received' && data.messageType !== 'Signal')
    .map(({ data }) => data.messageType);
  expect(messages.join(' ')).toBe(
    'SessionStart Proposal Evaluation Evaluation Evaluation Vote Vote Vote Commitment',
  );
});

test('the OpenAI Agents SDK runs too', async () => {
  const { metadata } = await decide('claims/auto-claim-review@1.0.0', 'with-exposure', {});
  expect(metadata.finalReasons.join(' ')).toContain('[OpenAI Agents SDK on rules');
});

test('the fraud agent signals a suspicious device', async () => {
  const { id } = await decide(FRAUD, 'default', {});
  expect((await get(`/runs/${id}/state`)).signals.signals).toMatchObject([
    { name: 'suspicious_device', sourceParticipantId: 'fraud-agent' },
  ]);
});

import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { startTestPanel, type TestPanel } from '../support/panel';

const THREE = { a: 'scripted', b: 'scripted', c: 'scripted' };
const RECOMMENDATIONS = { A: 'APPROVE', R: 'REVIEW', X: 'REJECT', B: 'BLOCK' };
const LETTERS = Object.keys(RECOMMENDATIONS);

/** Maps letters to seats: `ARX` means that `a` approves, `b` asks for review and `c` rejects. */
const scriptedContext = (letters: string) =>
  Object.fromEntries([...letters].map((letter, seat) => ['abc'[seat], RECOMMENDATIONS[letter]]));

// These policies treat all seats alike, so one order of each combination is enough.
const COMBINATIONS = LETTERS.flatMap((a, i) =>
  LETTERS.slice(i).flatMap((b, j) => LETTERS.slice(i + j).map((c) => a + b + c)),
);

const POLICIES = path.join(packageRoot, 'policies');
const shipped = (id: string) =>
  JSON.parse(readFileSync(path.join(POLICIES, `${id}.json`), 'utf8')).rules;

/** By policy, the combinations that are approved and stepped up. All others are declined. */
const OUTCOMES = {
  'policy.default': ['AAA AAR AAX', 'AAB ARR ARX ARB RRR RRX RRB'],
  'policy.claims.majority': ['AAA AAR AAX', 'AAB ARR ARX ARB RRR RRX RRB'],
  'policy.fraud.majority-veto': ['AAA AAR AAX', 'ARR ARX RRR RRX'],
  'policy.fraud.supermajority': ['AAA', 'AAR ARR RRR'],
  'policy.fraud.unanimous': ['AAA', 'AAR ARR RRR'],
  'policy.lending.conservative': ['AAA', 'AAR ARR RRR'],
};

let panel: TestPanel;
beforeAll(async () => {
  panel = await startTestPanel();
});
afterAll(() => panel.stop());

const decide = async (seats: Record<string, string>, letters: string, policy = {}) =>
  (await panel.open(seats, { context: scriptedContext(letters), ...policy })).decide();

describe('every combination of recommendations', () => {
  test('is covered for every shipped policy', () => {
    const rules = readdirSync(POLICIES)
      .map((file) => JSON.parse(readFileSync(path.join(POLICIES, file), 'utf8')))
      .filter(({ mode }) => mode === 'macp.mode.decision.v1');
    expect(Object.keys(OUTCOMES)).toEqual(expect.arrayContaining(rules.map((r) => r.policy_id)));
  });

  test.each(Object.entries(OUTCOMES))(
    'ends in a Commitment that the runtime accepts under %s',
    async (id, [approved, steppedUp]) => {
      const rules = id === 'policy.default' ? {} : shipped(id);
      const found = await Promise.all(
        COMBINATIONS.map(async (letters) => {
          const { action, outcomePositive } = await decide(THREE, letters, { rules });
          return [letters, action, outcomePositive];
        }),
      );
      const expected = (letters: string) =>
        approved.includes(letters)
          ? 'approve'
          : steppedUp.includes(letters)
            ? 'step_up'
            : 'decline';
      expect(found).toEqual(COMBINATIONS.map((c) => [c, expected(c), expected(c) === 'approve']));
    },
  );
});

test('gives its own reason, then each specialist’s in the panel’s order', async () => {
  expect((await decide(THREE, 'RAR')).reason).toBe(
    [
      '1 of 3 approve: short of a simple majority without a review.',
      'a asks for review: a was told so.',
      'b approves: b was told so.',
      'c asks for review: c was told so.',
    ].join('\n'),
  );
});

describe('policies written elsewhere', () => {
  const deadlocking = {
    voting: { algorithm: 'majority' },
    objection_handling: { critical_severity_vetoes: true },
  };

  test('a block declines even where a critical objection would forbid any Commitment', async () => {
    expect(await decide(THREE, 'ARB', { rules: deadlocking })).toMatchObject({ action: 'decline' });
  });

  test('a veto that the policy does not let overrule the vote steps up', async () => {
    expect(await decide(THREE, 'AAB', { rules: deadlocking })).toMatchObject({
      action: 'step_up',
      outcomePositive: true,
      reason: expect.stringContaining('allows no refusal'),
    });
  });

  test('weights decide who counts', async () => {
    const rules = { voting: { algorithm: 'weighted', weights: { a: 5, b: 1, c: 1 } } };
    expect(await decide(THREE, 'AXX', { rules })).toMatchObject({ action: 'approve' });
    expect(await decide(THREE, 'XAA', { rules })).toMatchObject({ action: 'decline' });
  });

  test.each([
    ['AAR', { type: 'unanimous' }, 'step_up'],
    ['AAA', { minimumConfidence: 0.95 }, 'step_up'],
    ['AAB', { vetoEnabled: true, vetoRoles: ['c'] }, 'decline'],
    ['AAB', { vetoEnabled: true, vetoRoles: ['a'] }, 'step_up'],
  ])(
    'hints apply where the rules set nothing: %s with %j is %s',
    async (letters, hints, action) => {
      expect(await decide(THREE, letters, { hints })).toMatchObject({ action });
    },
  );
});

describe('panels that users assemble', () => {
  test('alone, the risk agent approves nothing', async () => {
    const rules = shipped('policy.lending.conservative');
    expect(await decide({}, '', { rules })).toMatchObject({ action: 'step_up' });
  });

  test.each([
    ['policy.fraud.majority-veto', 'approve'],
    ['policy.fraud.unanimous', 'step_up'],
  ])('a script that only evaluates is counted, and under %s gives %s', async (id, action) => {
    const decision = await decide({ a: 'scripted', x: 'bystander' }, 'A', { rules: shipped(id) });
    expect(decision).toMatchObject({ action, reason: expect.stringContaining('x approves') });
  });

  test.each([
    ['ARR', 'APPROVE', 'approve'],
    ['ARR', 'ABSTAIN', 'step_up'],
    ['AAA', 'REJECT', 'decline'],
    ['AAB', 'APPROVE', 'decline'],
  ])('after %s and with the agents gone, a person’s %s gives %s', async (letters, vote, action) => {
    const session = await panel.open(
      { ...THREE, person: 'human' },
      { context: scriptedContext(letters), rules: shipped('policy.fraud.majority-veto') },
    );
    const pause = new AbortController();
    const waiting = session.start('risk', pause.signal);
    await Promise.all(Object.keys(THREE).map((id) => session.start(id)));
    pause.abort();
    expect(await waiting).toMatchObject({ ending: 'stopped' });

    await session.say('person', 'Vote', { proposalId: 'p', vote, reason: 'I looked.' });
    expect(await session.decide()).toMatchObject({ action });
  });
});

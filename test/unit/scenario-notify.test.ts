import type { ApiClient } from '../../api/route-types';
import { printPackNotifications } from '../../cli/output/print-run';
import { describeSeat } from '../../lib/approvals/ballot-case';
import { toRunRecord } from '../../lib/run/record';
import { lintPack } from '../../lib/scenario/checks/lint';
import { launchForm } from '../../lib/scenario/launch-form';
import { exportedHeader } from '../../lib/session/seal/parts';
import {
  errorFrom,
  project,
  projectWith,
  REF,
  SCENARIO,
  scenarioYaml,
  templateYaml,
  VERSION,
} from '../support/packs';
import { decidedRun, sampleHeader } from '../support/sample-runs';

const URL = 'https://hooks.example/T1/hook-secret';

const specWithSeat = (more: object) => ({
  launch: {
    participants: [
      { id: 'risk', role: 'risk', agentRef: 'risk-agent' },
      { id: 'officer', role: 'officer', agentRef: 'human', ...more },
    ],
  },
});
const withSeat = (more: object) => projectWith(specWithSeat(more));

test('notify is pinned as written, and adds nothing else to the plan', () => {
  const notify = [{ slack: '${HOOK}' }, { email: '${TEAM}@example.com' }];
  const { compile, problems } = withSeat({ notify });
  expect(problems()).toEqual([]);
  const plan = compile();
  expect(plan.scenario.seats[1].notify).toEqual(notify);
  delete plan.scenario.seats[1].notify;
  expect(JSON.stringify(withSeat({}).compile())).toBe(JSON.stringify(plan));
});

test("an export has no recipient's address", () => {
  const plan = withSeat({ notify: [{ email: 'officer@example.com' }] }).compile();
  expect(JSON.stringify(plan)).toContain('officer@example.com');
  expect(JSON.stringify(exportedHeader({ plan } as never))).not.toContain('officer@example.com');
});

test.each([
  [{ notify: [{ slack: URL }] }, 'slack must be one ${NAME}'],
  [{ notify: [{ slack: `${URL}\${REST}` }] }, 'slack must be one ${NAME}'],
  [{ notify: [{ slack: '$HOOK' }] }, 'slack must be one ${NAME}'],
  [{ notify: { slack: URL } }, 'notify must be a list'],
  [{ notify: [URL] }, 'must be a map with "slack" or "email"'],
  [{ notify: [{}] }, 'must have "slack" or "email"'],
  [{ notify: [{ slack: '${HOOK}', email: 'a@example.com' }] }, 'either "slack" or "email"'],
  [{ notify: [{ email: 'a@example.com, b@example.com' }] }, 'email must be one address'],
  [{ notify: [{ email: '$ON_CALL' }] }, 'must write a variable as ${NAME}'],
  [{ notify: Array(21).fill({ slack: '${HOOK}' }) }, 'at most 20 entries'],
  [{ notify: [{ slack: '${HOOK}' }], agentRef: 'fraud-agent' }, 'notify is for a seat with'],
])('mistake %# is refused, and no error quotes a URL', (seat, reason) => {
  const { compile, problems } = withSeat(seat);
  expect(problems()).toEqual([expect.stringContaining(reason)]);
  expect(errorFrom(compile)).toContain(reason);
  expect(errorFrom(compile)).not.toContain('hook-secret');
});

test('the launch form does not serve a written URL', () => {
  const { catalog } = withSeat({ notify: [{ slack: URL }] });
  expect(errorFrom(() => launchForm(catalog, REF))).toMatch(/^INVALID_PACK_DATA/);
});

test('a recipient that allowedKeys leaves out gets a warning', () => {
  const notify = [{ slack: '${HOOK}' }, { email: '${ON_CALL}' }];
  expect(withSeat({ notify, allowedKeys: ['${ON_CALL}'] }).problems()).toEqual([
    expect.stringMatching(/warning: .*add "slack" to "allowedKeys"/),
  ]);
});

test('lint names each variable that is not set, in the file that has it', () => {
  const notify = [{ slack: '${HOOK}' }, { email: '${TEAM}@${DOMAIN}' }];
  const { catalog } = project({
    [SCENARIO]: scenarioYaml(specWithSeat({ notify })),
    [`${VERSION}/templates/default.yaml`]: templateYaml('default', {}),
    [`${VERSION}/templates/night.yaml`]: templateYaml('night', {
      overrides: specWithSeat({ notify: [{ slack: '${NIGHT_HOOK}' }] }),
    }),
  });
  const lintWith = (...set: string[]) =>
    lintPack(catalog.index.allPacks()[0]!, catalog, (name) => set.find((each) => each === name));
  const warning = (name: string, file: string) => ({
    severity: 'warning',
    message: `${name} is not set here; a live run's worker needs it`,
    file: expect.stringContaining(file),
  });
  expect(lintWith('TEAM')).toMatchObject([
    warning('HOOK', 'scenario.yaml'),
    warning('DOMAIN', 'scenario.yaml'),
    warning('NIGHT_HOOK', 'night.yaml'),
  ]);
  expect(lintWith('HOOK', 'TEAM', 'DOMAIN', 'NIGHT_HOOK')).toEqual([]);
});

test.each([
  ['officer', 'officer'],
  ['claims-officer', 'claims-officer (officer)'],
])('the seat %s is shown as %s', (participantId, shown) => {
  const seat = { participantId, role: 'officer' } as Parameters<typeof describeSeat>[0];
  expect(describeSeat(seat)).toBe(shown);
});

describe("the CLI's output for a pack's run", () => {
  const header = sampleHeader();
  const run = toRunRecord({ header, progress: decidedRun(header).progress });
  const notification = {
    kind: 'notification',
    status: 'pending',
    attemptCount: 3,
    message: { to: 'officer@example.com', subject: 'Ballot needed' },
    lastError: 'connect ECONNREFUSED',
  };
  async function printedFor(record: object): Promise<string> {
    const client = { call: () => Promise.resolve([notification]) } as unknown as ApiClient;
    const lines: string[] = [];
    const log = jest.spyOn(console, 'log').mockImplementation((line) => void lines.push(line));
    await printPackNotifications(client, record as typeof run).finally(() => log.mockRestore());
    return lines.join('\n');
  }

  test('says why a notification has not arrived', async () => {
    expect(await printedFor(run)).toMatch(
      /to officer@example\.com[^]*pending after 3 attempts[^]*ECONNREFUSED/,
    );
  });

  test('has no notifications from a server of 0.1.0', async () => {
    expect(await printedFor({ ...run, waitingFor: undefined })).toBe('');
  });
});

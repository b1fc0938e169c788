import { launchForm } from '../../lib/scenario/launch-form';
import { exportedHeader } from '../../lib/session/seal/parts';
import { errorFrom, projectWith, REF } from '../support/packs';

const URL = 'https://hooks.example/T1/hook-secret';

const withSeat = (more: object) =>
  projectWith({
    launch: {
      participants: [
        { id: 'risk', role: 'risk', agentRef: 'risk-agent' },
        { id: 'officer', role: 'officer', agentRef: 'human', ...more },
      ],
    },
  });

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

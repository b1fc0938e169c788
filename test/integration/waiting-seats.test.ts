import { listActions } from '../../lib/actions/list';
import { listApprovals } from '../../lib/approvals/inbox';
import type { Journal } from '../../lib/run/journal';
import { note } from '../../lib/run/observation';
import type { Seat } from '../../lib/run/plan';
import { appendEvents } from '../../lib/store/runs/append';
import { findReceipt, saveReceipt } from '../../lib/store/runs/receipts';
import {
  admitted,
  journalOf,
  messageSeen,
  sampleHeader,
  sessionSeen,
} from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const proposalId = 'p1';
const evaluation = (sequence: number) => messageSeen(sequence, 'ada', 'Evaluation', { proposalId });
const voteOf = (sequence: number, who: string) =>
  messageSeen(sequence, who, 'Vote', { proposalId, vote: 'APPROVE' });

/** `chair` has proposed to the agent `ada` and the person `bob`. */
function proposed(ada: Partial<Seat> = {}, bob: Partial<Seat> = {}): Journal {
  const header = sampleHeader();
  const { seats } = header.plan.scenario!;
  seats[0].messageTypes = ['Proposal', 'Vote', 'Commitment'];
  Object.assign(seats[1], ada);
  Object.assign(seats[2], { kind: 'human', agentRef: 'human', ...bob });
  const opening = [
    messageSeen(1, 'chair', 'SessionStart'),
    messageSeen(2, 'chair', 'Proposal', { proposalId }),
  ];
  return journalOf([admitted(), sessionSeen(), ...opening], header);
}

const subject = { kind: 'participant', id: 'ada' };
const exit = note('exit', { type: 'participant.finished', subject, data: {} });

test.each([
  ['that lists nothing has evaluated', undefined, [evaluation(3)]],
  ['that lists a Vote has cast it', ['Evaluation', 'Vote'], [evaluation(3), voteOf(4, 'ada')]],
  ['has exited', ['Evaluation', 'Vote'], [evaluation(3), exit]],
  ['can no longer evaluate', ['Evaluation'], [voteOf(3, 'chair')]],
])('a person is asked once, when an agent %s', (_, messageTypes, observations) => {
  const journal = proposed({ messageTypes });
  const requests = () => journal.events.filter(({ type }) => type === 'approval.requested');
  for (const observation of observations) {
    expect(requests()).toEqual([]);
    journal.observe(observation);
  }
  journal.observe(messageSeen(9, 'chair', 'Objection', { proposalId }));
  expect(requests()).toMatchObject([{ subject: { id: 'bob' }, data: { proposalId } }]);
});

onBothDatabases((stores) => {
  const save = ({ header, events }: Journal) =>
    appendEvents(stores.store, { runId: header.runId, header, events, writer: { id: 'first' } });

  test('the inbox has a seat until its ballot, and matches whole key names', async () => {
    const [open, limited] = [proposed(), proposed({}, { allowedKeys: ['risk_%', 'né\0'] })];
    for (const journal of [open, limited]) {
      journal.observe(evaluation(3));
      await save(journal);
    }
    async function inboxOf(name: string) {
      const query = { openTo: name, limit: 5, offset: 0 };
      const { data } = await listApprovals(stores.store, { name, canWrite: true }, query);
      return data.map(({ runId }) => runId);
    }
    expect(await inboxOf('risk')).toEqual([open.header.runId]);
    expect(await inboxOf('né\0')).toHaveLength(2);

    open.observe(voteOf(4, 'bob'));
    await save(open);
    expect(await inboxOf('risk_%')).toEqual([limited.header.runId]);
  });

  test.each([
    ['its ballot', voteOf(5, 'bob')],
    [
      "the run's end",
      { kind: 'ended', state: 'SESSION_STATE_EXPIRED', at: admitted().at } as const,
    ],
  ])("a seat's notification keeps its text, and is skipped at %s", async (_, ending) => {
    const journal = proposed({}, { notify: [{ email: 'bob@example.com' }, { slack: '${HOOK}' }] });
    journal.header.plan.descriptor.mode = 'live';
    async function actionsAfter(observation: Parameters<Journal['observe']>[0]) {
      journal.observe(observation);
      await save(journal);
      return listActions(stores.store, journal.header.runId);
    }
    const asked = await actionsAfter(evaluation(3));
    expect(asked.map(({ status }) => status)).toEqual(['pending', 'pending']);
    expect(asked[0].message!.text).toContain('ada: Evaluation');
    expect(await actionsAfter(voteOf(4, 'ada'))).toEqual(asked);
    const skipReason = 'The wait for the ballot ended before this was delivered.';
    expect(await actionsAfter(ending)).toMatchObject(
      Array(2).fill({ status: 'skipped', skipReason }),
    );
  });

  test('the first receipt stays, and one for a deleted run is dropped', async () => {
    const [journal, gone] = [proposed(), crypto.randomUUID()];
    await save(journal);
    for (const body of ['"first"', '"second"']) {
      await saveReceipt(stores.store, journal.header.runId, body);
    }
    await saveReceipt(stores.store, gone, '{}');
    expect(await findReceipt(stores.store, journal.header.runId)).toBe('"first"');
    expect(await findReceipt(stores.store, gone)).toBeUndefined();
  });
});

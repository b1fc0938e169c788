// The links to a person's ballot. review-links.test.ts runs these tests on its stack.
import type { Action } from '../../lib/records/action';
import { call, clientOf, eventOf } from '../support/api';
import { describeInBrowser, useConsole } from '../support/browser';
import { directClients } from '../support/direct-clients';
import { person, startSignOff, variantOf, voteOn } from '../support/people';
import { until } from '../support/processes';
import type { TestStack } from '../support/stack';

interface Harness {
  stack(): TestStack;
  linksFor(
    subject: string,
  ): Promise<{ link: string; slackLink: string; text: string; active: string[] }>;
  /** Everything that Convene has kept of a run: its actions, logs, export and histories. */
  keptOf(runId: string): Promise<string>;
  post(link: string, form: Record<string, string>): Promise<Response>;
  markup: string;
}

const notify = [{ email: '${ON_CALL}' }, { slack: '${HOOK}' }];

export function testBallotLinks({ stack, linksFor, keptOf, post, markup }: Harness): void {
  let direct: ReturnType<typeof directClients>;
  beforeAll(() => void (direct = directClients(stack())));
  afterAll(() => direct.close());

  const client = () => clientOf(stack());
  const actionsOf = async (runId: string): Promise<Action[]> =>
    (await call(stack(), 'GET', `/runs/${runId}/actions`)).body;
  const triedActionsOf = (runId: string) =>
    until(async () => {
      const actions = await actionsOf(runId);
      return actions.every(({ status }) => status !== 'pending') && actions;
    });
  const change = ({ runId, id }: Action, verb: string) =>
    call(stack(), 'POST', `/runs/${runId}/actions/${id}/${verb}`);
  const ballotsOf = async (runId: string) =>
    (await call(stack(), 'GET', `/audit?action=run.ballot&resourceId=${runId}`)).body.data;

  /** A run that no agent decides, in which `people` have been asked. */
  async function startAsked(
    slug: string,
    people: object[],
    { mode = 'live', text = 'Odd.', option = '' } = {},
  ) {
    const scenarioRef = variantOf(stack(), 'testing/undecided', slug, (launch) =>
      launch.participants.push(...people),
    );
    const request = { scenarioRef, mode: mode as 'live', runLabel: slug, inputs: { note: text } };
    const { runId } = await client().startRun(request);
    await eventOf(client(), runId, 'proposal.created');
    if (option) await direct.send(runId, 'member', 'Proposal', { proposalId: 'p"2\n', option });
    expect(await actionsOf(runId)).toEqual([]);
    const evaluation = { proposalId: 'p1', recommendation: 'REVIEW', reason: text };
    await direct.send(runId, 'member', 'Evaluation', evaluation);
    await eventOf(client(), runId, 'approval.requested');
    return { runId, links: () => linksFor(`Ballot needed: A panel that never decides (${slug})`) };
  }

  test('a live run sends links, an allowed one votes, and then all have ended', async () => {
    const scenarioRef = variantOf(stack(), 'claims/large-claim-sign-off', 'told', (launch) =>
      Object.assign(launch.participants[3], { notify, allowedKeys: ['${ON_CALL}'] }),
    );
    const runId = await startSignOff(client(), { scenarioRef, mode: 'live' });
    const { link, slackLink, text } = await linksFor('Ballot needed: Large Claim Sign-off');
    expect(text).toMatch(/^Open the ballot\.[^]*undecided at [\d-]+ [\d:]+ UTC, it fails/);
    expect(text).toMatch(
      /Claims officer[^]*claimAmount: 42000[^]*Pay the claim[^]*fraud-agent: Evaluation/,
    );
    const actions = await triedActionsOf(runId);
    expect(actions).toMatchObject(
      ['${ON_CALL}', '${HOOK}'].map((to) => ({
        trigger: 'approval.requested',
        status: 'delivered',
        message: { to },
      })),
    );

    expect((await fetch(`${link}?vote=reject`)).status).toBe(200);
    expect((await fetch(`${link}/files/0`)).status).toBe(404);
    expect((await post(link, {})).status).toBe(400);
    expect((await post(link, { vote: 'reject', proposal: '1' })).status).toBe(400);
    expect((await post(link.slice(0, -1), { vote: 'reject' })).status).toBe(403);
    expect((await post(slackLink, { vote: 'reject' })).status).toBe(403);
    const readOnly = await (await fetch(slackLink)).text();
    expect(readOnly).toContain('sent to slack, and cannot answer. Only ${ON_CALL} may.');
    expect(readOnly).not.toContain('<form');
    expect(await ballotsOf(runId)).toEqual([]);

    const ballot = { vote: 'reject', reason: 'No report.' };
    const answers = await Promise.all([1, 2].map(() => post(link, ballot)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 410]);
    expect((await client().finished(runId)).metadata.finalAction).toBe('decline');
    expect(await ballotsOf(runId)).toMatchObject([
      { actor: 'ada@example.com', details: { ...ballot, participantId: 'claims-officer' } },
    ]);
    for (const url of [link, slackLink]) {
      const response = await fetch(url);
      expect(response.status).toBe(410);
      expect(await response.text()).not.toMatch(/CLM-|Sign-off|ada@/);
    }
    expect((await change(actions[0]!, 'resend')).status).toBe(409);
    const tokens = [link, slackLink].map((each) => each.split('/').pop());
    expect(await keptOf(runId)).not.toMatch(new RegExp([...tokens, 'hook-secret'].join('|')));
  });

  test('a link is for its own seat, waits out a suspension, and ends with the run', async () => {
    const { runId, links } = await startAsked('two-seats', [
      person('first', { notify: [notify[0], { slack: '${UNSET_HOOK}' }] }),
      person('second', { notify: [notify[1]] }),
    ]);
    const { link, slackLink } = await links();
    const [mailed, unset, posted] = await triedActionsOf(runId);
    expect(unset!.lastError).toMatch(/notify of "first".* needs UNSET_HOOK/);
    expect((await change(unset!, 'skip')).body.status).toBe('skipped');

    await voteOn(stack(), runId, { vote: 'abstain' }, 'first');
    await until(async () => (await fetch(link)).status === 410);
    expect((await change(mailed!, 'resend')).status).toBe(409);
    expect((await change(posted!, 'resend')).body.status).toBe('pending');
    expect((await triedActionsOf(runId))[2]).toMatchObject({
      status: 'delivered',
      attemptCount: 2,
    });

    const { client: runtime, as } = direct.runtime;
    await runtime.call('suspendSession', { sessionId: runId }, as('chair'));
    await eventOf(client(), runId, 'run.suspended');
    const refused = await post(slackLink, { vote: 'approve', reason: 'Kept.' });
    expect(refused.status).toBe(409);
    expect(await refused.text()).toMatch(/the run is suspended[^]*Your seat: second[^]*Kept\./);

    await client().cancelRun(runId);
    await client().finished(runId);
    expect((await fetch(slackLink)).status).toBe(410);
  });

  test('a sandbox run shows the message, without a link', async () => {
    const { runId } = await startAsked('preview', [person('officer', { notify })], {
      mode: 'sandbox',
    });
    const actions = await actionsOf(runId);
    expect(actions).toMatchObject(Array(2).fill({ status: 'skipped', attemptCount: 0 }));
    expect(actions[0]!.message!.text).toMatch(
      /^Ballot needed[^]*member: Evaluation REVIEW \(0.00\)\. Odd\./,
    );
    await client().cancelRun(runId);
  });

  describeInBrowser('the page', () => {
    const ui = useConsole('about:blank');

    test('it shows the case as text, and takes a named proposal without JavaScript', async () => {
      const text = `${markup} <!channel>`;
      const { runId, links } = await startAsked('two-options', [person('officer', { notify })], {
        text,
        option: text,
      });
      const { link, slackLink, active } = await links();
      expect(active).toEqual([`<${slackLink}|Open the ballot>`]);
      const unnamed = await post(link, { vote: 'approve' });
      expect(unnamed.status).toBe(400);
      expect(await unnamed.text()).toContain('choose one of the proposals');

      await ui.page.setViewportSize({ width: 360, height: 740 });
      await ui.page.goto(slackLink);
      await ui.see('member: Evaluation REVIEW (0.00) on p1');
      expect(await ui.page.getByRole('definition').allTextContents()).toEqual(
        expect.arrayContaining([text]),
      );
      expect(await ui.page.getByRole('radio', { checked: true }).count()).toBe(0);
      await ui.check();

      const page = await ui.page.context().browser()!.newPage({ javaScriptEnabled: false });
      await page.goto(slackLink);
      await page.getByRole('radio', { name: text }).check();
      await page.getByRole('radio', { name: 'approve' }).check();
      await page.getByLabel('Reason').fill(`${text}\nSeen.`);
      await page.getByRole('button').click();
      expect(await page.getByRole('heading').textContent()).toBe('Your ballot is cast');
      await page.close();
      expect(await ballotsOf(runId)).toMatchObject([
        {
          actor: 'slack',
          details: { vote: 'approve', proposalId: 'p"2\n', reason: `${text}\nSeen.` },
        },
      ]);
      await client().cancelRun(runId);
    });
  });
}

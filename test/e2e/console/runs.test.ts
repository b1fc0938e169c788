import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { emptyUsage, MODEL_CALL } from '../../../lib/run/model-usage';
import { note } from '../../../lib/run/observation';
import { observedSignal } from '../../../lib/temporal/contract';
import { clientOf, eventOf, FRAUD, runToEnd, startUndecided, UNDECIDED } from '../../support/api';
import { describeInBrowser, useConsole } from '../../support/browser';
import { directClients, externalDescriptor } from '../../support/direct-clients';
import { startSignOff } from '../../support/people';
import { sharedStack } from '../../support/stack';
import { runTwoProposals } from '../../support/two-proposals';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const HOSTILE = `<script>alert(1)</script><img src=x onerror=alert(2)>${'W'.repeat(400)}`;

describeInBrowser('runs in the console', () => {
  const ui = useConsole(stack.apiUrl);
  const { button, field, heading, link, region, see, tab } = ui;
  const runIdInView = () => ui.page.url().split('/').at(-1)!;

  test('a run goes from the form to a decision that can be inspected, replayed and proved', async () => {
    await ui.open('runs/new');
    await field('Template').selectOption('majority-veto');
    await see('policy.fraud.majority-veto', region('Preview'));
    ui.expectError(/400 .*\/launch\/compile/);
    await field('Device trust score').fill('7');
    await see('Must be <= 1', region('Inputs'));
    await ui.check();
    await field('Device trust score').fill('0.2');
    await field('Customer ID').fill("O'Brien");
    await see(`"customerId": "O'\\''Brien"`, field(/^curl command$/));
    await field('Customer ID').fill('CUST-1001');
    await field(/^Live$/).check();
    await button('Start live run').click();

    await heading('Step up', region('Outcome')).waitFor();
    expect((await client.getRun(runIdInView())).mode).toBe('live');
    await see(/^Completed$/);
    const votes = region('Panel').getByRole('row', { name: /^growth-agent/ });
    expect(await votes.getByRole('cell').allInnerTexts()).toEqual(['Approve', '90%', 'Approve']);
    expect(await region('Inputs').innerText()).toMatch(/Device trust score\s+0\.2\s/);
    await see('Majority, 50%', region('Policy'));
    await see('Suspicious device', field(/^Signals$/));
    for (const name of ['Outcome', 'Panel', 'Policy', 'Inputs', 'Expected commitments']) {
      const { y, height } = (await region(name).boundingBox())!;
      expect([name, y + height <= 900]).toEqual([name, true]);
    }
    await ui.check();

    await button(/^fraud-agent/, region('Execution')).click();
    await see('Voted REJECT', region('Output'));
    await see('Allowed', region('Guard decisions'));
    await button(/^compliance-agent/, region('Execution')).click();
    await see('Denied', region('Guard decisions'));

    await tab('Receipt').click();
    const receipt = JSON.parse(readFileSync(await ui.download(button('Download receipt')), 'utf8'));
    expect(receipt).toMatchObject({ session_id: runIdInView(), commitment: { action: 'step_up' } });
    await see(receipt.commitment_hash);
    await see(/^The case is sealed/);
    const exported = JSON.parse(readFileSync(await ui.download(button('Export')), 'utf8'));
    expect(exported.run.id).toBe(runIdInView());

    await ui.page.getByRole('slider').press('Home');
    await heading('Queued', region('Outcome')).waitFor();
    await field('Playback speed').selectOption('16');
    await button('Play back').click();
    await heading('Step up', region('Outcome')).waitFor();
  });

  test('a run shows a tally for each proposal, a silent seat and an unexpected decision', async () => {
    const runId = await runTwoProposals(client, direct);
    await ui.open(`runs/${runId}`);
    await see(/"repaint" is not one of .*: repair, scrap/, region('Outcome'));
    await see('repair: 2 for, 0 against', region('Policy'));
    await see('scrap: 0 for, 1 against', region('Policy'));
    const row = (name: RegExp) => region('Panel').getByRole('row', { name }).innerText();
    expect(await row(/^bob/)).toMatch(/Approve\s+repair\s+Reject\s+scrap/);
    expect(await row(/^cy/)).toContain('Skipped');
    await see('It sent no message to the session.', region('Panel'));
    await see('Voted 2 times', region('Execution'));
    await ui.check();
    await ui.open(`runs?search=${runId}`);
    await see(/^Unexpected$/);
  });

  test('a failed run shows its cause first, and can be retried', async () => {
    const failed = await runToEnd(client, { scenarioRef: UNDECIDED, templateId: 'unknown-policy' });
    await ui.open(`runs/${failed.id}`);
    await see('policy.nobody-has-this', region('Outcome'));
    await ui.check();
    expect(await link('Temporal').getAttribute('href')).toBe(
      `${stack.stackFile().temporalUiUrl}/namespaces/default/workflows/${failed.id}`,
    );
    await button('Retry').click();
    await link(`Retry of ${failed.id.slice(0, 8)}`).waitFor();
    expect((await client.getRun(failed.id)).metadata.retriedBy).toBe(runIdInView());
  });

  test('a live run can be suspended, resumed and cancelled', async () => {
    const runId = await startUndecided(client);
    await ui.open(`runs/${runId}`);
    await button('Suspend').click();
    await heading('Suspended').waitFor();
    await button('Resume').click();
    await heading('Deliberating').waitFor();
    await button('Cancel').click();
    await button('Cancel the run').click();
    await heading('Run cancelled').waitFor();
    expect((await client.getRun(runId)).status).toBe('cancelled');
  });

  test('two runs are found by a filter in the URL, compared, and archived', async () => {
    const tag = randomUUID();
    const start = (inputs: Record<string, unknown>) =>
      runToEnd(client, { scenarioRef: FRAUD, tags: [tag], inputs });
    await start({});
    await start({ deviceTrustScore: 0.95, priorChargebacks: 0, accountAgeDays: 900 });
    await ui.open('runs');
    await field('Search runs').waitFor();
    await field(/^Tags$/).fill(tag);
    await see(/^2 matching runs$/);
    expect(ui.page.url()).toContain(`tags=${tag}`);
    await field('Select all').check();
    await ui.check();
    await button('Compare').click();

    const cells = (section: string, name: RegExp) =>
      region(section).getByRole('row', { name }).getByRole('cell').allInnerTexts();
    await see('3 differences', region('Inputs'));
    expect(await cells('Inputs', /^Account age/)).toEqual([
      'Account age days',
      '14',
      '900',
      'Changed',
    ]);
    expect(await cells('Inputs', /^Customer/)).toEqual([
      'Customer ID',
      'CUST-1001',
      'CUST-1001',
      '',
    ]);
    expect(await cells('Votes', /^fraud-agent › Vote/)).toEqual([
      'fraud-agent › Vote',
      'Reject',
      'Approve',
      'Changed',
    ]);
    expect(await cells('Outcome', /^Decision/)).toEqual([
      'Decision',
      'Step up',
      'Approve',
      'Changed',
    ]);
    await ui.check();

    await ui.page.goBack();
    await field('Select all').check();
    await button('Archive').click();
    await see('No run matches');
  });

  test("a person's ballot from the inbox decides the run", async () => {
    const runLabel = randomUUID();
    const runId = await startSignOff(client, { runLabel });
    await ui.open('approvals');
    const seat = region(`${runLabel} · Claims officer`);
    await see('42000', seat);
    await see('compliance-agent', seat);
    await ui.check();
    await seat.getByLabel('Reason').fill('Seen on site.');
    await button('Approve', seat).click();
    await seat.waitFor({ state: 'detached' });
    expect((await client.finished(runId)).status).toBe('completed');
    const ballot = await eventOf(
      client,
      runId,
      ({ type, data }) => type === 'proposal.updated' && data.sender === 'claims-officer',
    );
    expect(ballot.data).toMatchObject({
      vote: 'allow',
      reasons: [expect.stringContaining('Seen on site.')],
    });
  });

  test('hostile text stays text, and 5,000 events are virtualized and all counted', async () => {
    const { runId } = await client.startRun(externalDescriptor());
    await direct.open(runId);
    await eventOf(client, runId, 'proposal.created');
    const filler = {
      type: 'progress.reported',
      subject: { kind: 'participant', id: 'member' },
      data: { sender: 'member' },
    };
    for (let sent = 0; sent < 5000; sent += 1000) {
      const notes = Array.from({ length: 1000 }, (_, index) => note(`${sent + index}`, filler));
      await direct.temporal.workflow.getHandle(runId).signal(observedSignal, notes);
    }
    const modelCall = {
      ...filler,
      type: MODEL_CALL,
      data: { sender: 'member', ...emptyUsage(), totalTokens: 1 },
    };
    const calls = Array.from({ length: 150 }, (_, index) => note(`call ${index}`, modelCall));
    await direct.temporal.workflow.getHandle(runId).signal(observedSignal, calls);
    await direct.send(runId, 'member', 'Evaluation', {
      proposalId: 'p1',
      recommendation: 'REVIEW',
      reason: HOSTILE,
    });
    await direct.commit(runId, HOSTILE, { reason: HOSTILE });
    await ui.page.setViewportSize({ width: 1024, height: 768 });
    await ui.open(`runs/${runId}`);

    await see(HOSTILE, region('Outcome'));
    await see(HOSTILE, region('Panel'));
    const list = ui.page.getByRole('list', { name: 'Events' });
    await see('run.completed', list);
    const rows = list.getByRole('listitem');
    expect(Number(await rows.first().getAttribute('aria-setsize'))).toBeGreaterThan(5000);
    expect(await rows.count()).toBeLessThan(60);
    await rows.last().hover();
    await ui.page.mouse.wheel(0, -1_000_000);
    await see('run.created', list);
    await ui.check();
    await button(/^member/, region('Execution')).click();
    await see(/^150 tokens/, ui.page.getByRole('tabpanel'));
    await ui.page.setViewportSize({ width: 1440, height: 900 });
  });
});

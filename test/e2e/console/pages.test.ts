import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { call, clientOf, FRAUD, runToEnd, UNDECIDED } from '../../support/api';
import { describeInBrowser, useConsole } from '../../support/browser';
import { until } from '../../support/processes';
import { webhookReceiver } from '../../support/receiver';
import { sharedStack } from '../../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const receiver = webhookReceiver();

test('the console is served at every deep link, under a strict policy and with cached assets', async () => {
  const home = await fetch(stack.apiUrl, { redirect: 'manual' });
  expect(home.headers.get('location')).toBe('/console/');

  const { headers, body } = await call(stack, 'GET', '/console/runs/any.thing');
  const policy = headers.get('content-security-policy')!;
  expect(policy).toContain("script-src 'self';");
  expect(policy).not.toMatch(/unsafe|https?:|\*/);
  expect(body).toContain(`nonce="${/nonce-([^']+)/.exec(policy)![1]}"`);
  expect((await call(stack, 'GET', '/console/')).headers.get('content-security-policy')).not.toBe(
    policy,
  );

  const script = await call(stack, 'GET', /src="([^"]+\.js)"/.exec(body)![1]!);
  expect(script.headers.get('cache-control')).toContain('immutable');
  expect((await call(stack, 'GET', '/console/assets/gone.js')).status).toBe(404);
});

describeInBrowser("the console's pages", () => {
  const ui = useConsole(stack.apiUrl);
  const { button, field, heading, link, region, see, tab } = ui;

  test('a schedule is created, described in text, edited and deleted', async () => {
    const id = `console-${randomUUID()}`;
    await ui.open('schedules');
    await button('New schedule').click();
    await field(/^Name$/).fill(id);
    await field('Transaction amount').fill('99');
    await field('Cron expression').fill('30 6 29 2 *');
    await see('At 06:30, on day 29 of the month, only in February');
    await see('Feb 29', field('Next times'));
    await field(/^Live$/).check();
    await ui.check();
    await button('Create schedule').click();
    await heading(id).waitFor();
    await button('Pause').click();
    await see('Nothing while it is paused.');
    await ui.check();

    await button('Edit').click();
    expect(await field('Transaction amount').inputValue()).toBe('99');
    await ui.page.getByText('Interval').click();
    await field(/^Every$/).fill('12h');
    await button('Save changes').click();
    await heading(id).waitFor();
    const { body } = await call(stack, 'GET', `/schedules/${id}`);
    expect([body.every, body.cron, body.paused, body.mode, body.inputs]).toEqual([
      '12h',
      undefined,
      true,
      'live',
      { transactionAmount: 99 },
    ]);

    ui.expectError(new RegExp(`404 .*/schedules/${id}`));
    await button('Delete').click();
    await button('Delete the schedule').click();
    await heading('Schedules').waitFor();
    expect((await call(stack, 'GET', `/schedules/${id}`)).status).toBe(404);
  });

  test('a spreadsheet is checked, run and downloaded, and its decisions tried on another policy', async () => {
    const csv = [
      'Customer ID;Transaction amount;deviceTrustScore;accountAgeDays;isVipCustomer;expected',
      '=A1;100;0,95;900;yes;approve',
      'B;2400;0,18;14;yes;approve',
    ].join('\r\n');
    await ui.open('backtests/new');
    await ui.page
      .locator('input[type=file]')
      .setInputFiles({ name: 'cases.csv', mimeType: 'text/csv', buffer: Buffer.from(csv) });
    await see('priorChargebacks', ui.page.getByRole('alert'));
    expect(await button('Start').isDisabled()).toBe(true);
    await button(/^Reading options/).click();
    await field('Prior chargebacks').selectOption('Use its default');
    await button('Start 2 runs').waitFor();
    await ui.check();
    await button('Start 2 runs').click();

    await see('2 of 2 runs');
    await see('50% as expected (1 of 2)');
    await see('Not as expected', region('Rows'));
    await ui.check();
    const result = readFileSync(await ui.download(button('Download CSV')), 'utf8');
    expect(result).toMatch(/'=A1.*approve,approve.*\nB,.*approve,step_up/s);

    await link('Try another policy').click();
    await field('Policy to try').selectOption('Rules of my own…');
    await field(/^Rules$/).fill('{"voting": {"algorithm": "unanimous"}}');
    await button('Try this policy').click();
    await see(/^2$/, field('Runs tried'));
    await see('unanimous vote failed', region('Refused decisions'));
    await see('The only reason is that the initiator, risk-agent', region('Refused decisions'));
    await see("1 only for the initiator's missing vote");
    await ui.check();

    await region('Refused decisions')
      .getByRole('row', { name: /Approve/ })
      .getByRole('link')
      .click();
    await tab('What if').click();
    await field('Policy to try').selectOption('policy.fraud.majority-veto');
    await button('Try this policy').click();
    await see('The decision would have stood');
    await field('Policy to try').selectOption('policy.fraud.unanimous');
    await button('Try this policy').click();
    await see('The only reason is that the initiator, risk-agent, never voted');
  });

  test('a policy is registered and removed, and the audit log has both', async () => {
    const id = `policy.console/${randomUUID()}`;
    await ui.open('policies');
    await button('Register a policy').click();
    await field(/^Name$/).fill(id);
    await ui.check();
    await button('Register').click();
    const row = ui.page.getByRole('row', { name: id });
    await see('Supermajority, 75%', row);
    await button('Remove', row).click();
    await button('Remove the policy').click();
    await row.waitFor({ state: 'detached' });

    await link('Settings').click();
    await tab('Audit').click();
    await field('Resource ID').fill(id);
    await see('policy.register', row);
    await see('policy.delete', row);
  });

  test("a webhook is added, and a delivery is listed with the receiver's response and sent again", async () => {
    await ui.open('settings');
    await button('Add a webhook').click();
    await field('Address').fill(receiver.url);
    await field('Secret').fill('a secret');
    await ui.page.getByRole('combobox', { name: 'Scenarios' }).fill(FRAUD);
    await ui.page.keyboard.press('Enter');
    await ui.page.keyboard.press('Tab');
    await field('Run modes').selectOption('live');
    await button('Add').click();
    const row = ui.page.getByRole('row', { name: receiver.url });
    await see(`Only live runs · no trials · ${FRAUD}`, row);
    await button('Edit', row).click();
    const editor = ui.page.getByRole('dialog', { name: 'Edit the webhook' });
    await editor.getByLabel('Run modes').selectOption('both');
    await editor.getByLabel('Also send trials').check();
    await ui.check();
    await button('Save changes').click();
    await see(`Live and sandbox runs · with trials · ${FRAUD}`, row);
    await runToEnd(client, { scenarioRef: FRAUD });
    // The list would otherwise show the deliveries only at its next refresh.
    await until(() => receiver.received.length >= 2);
    await button('Deliveries', row).click();
    await see('Answered 200');
    await ui.check();
    await button('Send again', ui.page.getByRole('row', { name: 'Answered 200' }))
      .first()
      .click();
    await until(
      () => new Set(receiver.received.map(({ body }) => body)).size < receiver.received.length,
    );
    await field(`Deliver to ${receiver.url}`).click({ force: true });
    await see('Switch it on to send again.');
    expect(await button('Send again').first().isDisabled()).toBe(true);
    ui.expectError(/404 .*\/deliveries/);
    await button('Delete', row).click();
    await button('Delete the webhook').click();
    await row.waitFor({ state: 'detached' });
  });

  test('the log says that finding text covers only the page in view', async () => {
    const { id } = await runToEnd(client, { scenarioRef: UNDECIDED, templateId: 'unknown-policy' });
    await ui.open(`logs?runId=${id}`);
    await field('Find on this page').fill('RUN.FAILED');
    await see(/^1 found among this page's \d+ events$/);
    await field('Find on this page').fill(randomUUID());
    await see('Other pages were not searched.');
  });

  test('the palette reaches the other pages, which are accessible in the dark theme at 1024 pixels', async () => {
    await runToEnd(client, { scenarioRef: UNDECIDED, templateId: 'unknown-policy' });
    const broken = path.join(stack.packsDir, 'console-broken');
    mkdirSync(broken);
    writeFileSync(path.join(broken, 'pack.yaml'), 'kind: [');
    const contents = {
      Scenarios: /console-broken.pack\.yaml:1/,
      Agents: 'langgraph',
      Modes: 'macp.mode.quorum.v1',
      Logs: /^[1-9]\d* shown$/,
      Traces: 'queue',
      Observability: 'Runs by scenario',
      Dashboard: 'Median time',
    };
    try {
      await ui.page.setViewportSize({ width: 1024, height: 768 });
      await ui.open('settings?tab=preferences');
      await button('Use the dark theme').click();
      await field('Compact logs').uncheck({ force: true });
      await ui.page.reload();
      await button('Use the light theme').waitFor();
      expect(await field('Compact logs').isChecked()).toBe(false);

      for (const [title, content] of Object.entries(contents)) {
        await ui.page.keyboard.press('Control+k');
        await field(/^Command$/).fill(title);
        await field(/^Command$/).press('Enter');
        await heading(title).waitFor();
        await field('Command palette').waitFor({ state: 'detached' });
        await see(content, ui.page.getByRole('main'));
        await ui.check();
      }
    } finally {
      rmSync(broken, { recursive: true });
    }
  });
});

import { readFileSync } from 'node:fs';
import { clientOf, eventOf } from '../../support/api';
import { describeInBrowser, useConsole } from '../../support/browser';
import { addPhotoPanel, newPng } from '../../support/photo-panel';
import { sharedStack } from '../../support/stack';

const stack = sharedStack();
const HOSTILE = '<img src=x onerror=alert(1)>';

describeInBrowser('panels in the console', () => {
  const ui = useConsole(stack.apiUrl);
  const { button, field, heading, region, see } = ui;

  async function chooseFile(label: string, name: string, buffer: Buffer) {
    const [chooser] = await Promise.all([
      ui.page.waitForEvent('filechooser'),
      button(label).click(),
    ]);
    await chooser.setFiles({ name, mimeType: 'image/png', buffer });
  }

  test('a panel is run with an uploaded file, and its page shows each seat', async () => {
    const panel = addPhotoPanel(stack);
    const png = newPng();
    ui.expectError(/400 .*\/(launch\/compile|files)/);
    await ui.open('runs/new');
    await field('Pack').selectOption('panels');
    await ui.page.getByRole('combobox', { name: 'Scenario' }).selectOption(panel.name);
    await field(/^Text/).fill(HOSTILE);
    await chooseFile('Photo', 'notes.png', Buffer.from('Only text'));
    await see('The content of notes.png is not PNG', region('Inputs'));
    await chooseFile('Photo', 'mug.png', png);
    await see('"name": "mug.png"', field(/^curl command$/));
    await see('Ready to run');
    await ui.check();
    await button('Start run').click();

    await heading('Refund', region('Outcome')).waitFor();
    expect(await region('Outcome').innerText()).toMatch(/by vote[^]*3 of 4 seats[^]*Amount\s+70/);
    const seat = (name: string) => region('Seats').getByRole('listitem', { name }).innerText();
    expect(await seat('looks')).toMatch(/Refund\s+amount: 80\s+Saw mug\.png\./);
    expect(await seat('reads')).toContain(`Read ${HOSTILE}.`);
    expect(await seat('broken')).toMatch(/Absent\s+\S/);
    await see(/^Completed$/);
    expect(readFileSync(await ui.download(button('mug.png', region('Inputs'))))).toEqual(png);
    await ui.check();
  });

  test('a case is reviewed with a corrected amount, and its page says who decided', async () => {
    const { ref } = addPhotoPanel(stack, 'review: { onTimeout: refuse }');
    const client = clientOf(stack);
    const { runId } = await client.startRun({ scenarioRef: ref, inputs: { text: HOSTILE } });
    await eventOf(client, runId, 'review.requested');
    ui.expectError(/400 .*\/review/);
    await ui.open(`runs/${runId}`);
    await heading('Waiting for a review', region('Outcome')).waitFor();
    await button('Confirm refund').waitFor();
    await field(/^Amount/).fill('forty');
    await button('Decide on refund').click();
    await see(/amount.* number/, region('Review'));
    await ui.check();
    await field(/^Amount/).fill('40');
    await field('Reason').fill(HOSTILE);
    await button('Decide on refund').click();

    await heading('Refund', region('Outcome')).waitFor();
    const verdict = await region('Outcome').innerText();
    expect(verdict).toMatch(/Decided by anonymous, in a review[^]*Amount\s+40/);
    expect(verdict).toContain(HOSTILE);
  });
});

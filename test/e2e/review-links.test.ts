import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { stringify } from 'yaml';
import { call, clientOf } from '../support/api';
import { describeInBrowser, useConsole } from '../support/browser';
import { directClients } from '../support/direct-clients';
import { startMailServer } from '../support/mail-server';
import { startConvene, until, type TestProcess } from '../support/processes';
import { startSlack } from '../support/slack';
import { startTestStack, type TestStack } from '../support/stack';
import { testBallotLinks } from './ballot-links';

const MARKUP = '</textarea><script>alert(1)</script> "{{title}}" <img src=x>';
const LINK = /http:\/\/[\d.:]+\/review\/[\w-]+/;
const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
  'base64',
);

let stack: TestStack;
let mailServer: Awaited<ReturnType<typeof startMailServer>>;
let slack: Awaited<ReturnType<typeof startSlack>>;
let securedApi: TestProcess;
let photo: object;
let unanswered: Awaited<ReturnType<typeof startCase>>;
let caseCount = 0;

function writePanel(name: string, review: object): void {
  const fields = { amount: 300, note: '{{ inputs.text }}' };
  const panel = {
    question: 'What should we do with this ticket?',
    title: 'Ticket {{ inputs.ticket }}',
    inputs: { ticket: 'string', text: 'string', photo: { type: 'file' } },
    outcomes: {
      refund: {
        description: 'The goods are faulty',
        fields: {
          amount: { type: 'number', maximum: 500 },
          note: { type: 'string', optional: true },
        },
      },
      replace: { fields: { size: { enum: [1, 'large'] }, express: 'boolean', parts: 'array' } },
      reject: 'No claim',
    },
    seats: {
      policy: { rules: [{ outcome: 'refund', fields, reason: 'Read {{ inputs.text }}' }] },
      customer: { rules: [{ outcome: 'refund', fields, reason: 'A first claim.' }] },
      finance: { rules: [{ outcome: 'reject', reason: 'Too dear.' }] },
    },
    review: { notify: [{ email: '${ON_CALL}' }, { slack: '${HOOK}' }], ...review },
  };
  writeFileSync(path.join(stack.projectDir, 'panels', `${name}.yaml`), stringify(panel));
}

beforeAll(async () => {
  [mailServer, slack] = await Promise.all([startMailServer(), startSlack()]);
  stack = await startTestStack({
    env: {
      CONVENE_SMTP_URL: `smtp://mailer:mail-password@127.0.0.1:${mailServer.port}`,
      CONVENE_MAIL_FROM: 'convene@example.com',
      ON_CALL: 'ada@example.com',
      HOOK: slack.url,
      LOG_LEVEL: 'debug',
    },
  });
  securedApi = startConvene(['api'], { ...stack.env, PORT: '0', AUTH_API_KEYS: 'ops:ops-key' });
  mkdirSync(path.join(stack.projectDir, 'panels'));
  writePanel('days', { within: '90d', by: ['${ON_CALL}', 'ops'] });
  writePanel('seconds', { within: '14s', onTimeout: 'reject' });
  const upload = await fetch(`${stack.apiUrl}/files?name=crack.png`, { method: 'POST', body: PNG });
  photo = (await upload.json()) as object;
  // Its time passes during the other tests.
  unanswered = await startCase('seconds');
});
afterAll(async () => {
  await securedApi.kill();
  await Promise.all([stack.stop(), mailServer.close(), slack.close()]);
});

async function linksFor(subject: string) {
  const { mail } = await until(() => mailServer.received.find((m) => m.mail.subject === subject));
  const message = await until(() => slack.messages.find(({ shown }) => shown.includes(subject)));
  return {
    link: LINK.exec(mail.text!)![0],
    slackLink: LINK.exec(message.active[0]!)![0],
    text: mail.text!,
    active: message.active,
  };
}

async function startCase(panel = 'days', text = 'It came broken.') {
  const ticket = `T${++caseCount}`;
  const { runId } = await clientOf(stack).startRun({
    scenarioRef: `panels/${panel}@1.0.0`,
    inputs: { ticket, text, photo },
    mode: 'live',
  });
  const decision = async () => (await clientOf(stack).finished(runId)).decision;
  return { runId, ticket, decision, ...(await linksFor(`Review needed: Ticket ${ticket}`)) };
}

const get = async (route: string) => (await call(stack, 'GET', route)).body;
const post = (link: string, form: Record<string, string>) =>
  fetch(link, { method: 'POST', body: new URLSearchParams(form) });

async function keptOf(runId: string): Promise<string> {
  const actions = await until(async () => {
    const listed = JSON.stringify(await get(`/runs/${runId}/actions`));
    return !listed.includes('"pending"') && listed;
  });
  const direct = directClients(stack);
  const kept = [actions, stack.output()];
  for (const route of ['/metrics', '/audit', `/runs/${runId}/export`])
    kept.push(JSON.stringify(await get(route)));
  for await (const { workflowId } of direct.temporal.workflow.list()) {
    const history = await direct.temporal.workflow.getHandle(workflowId).fetchHistory();
    kept.push(Buffer.from((history.constructor as any).encode(history).finish()).toString());
  }
  await direct.close();
  expect(kept.at(-1)).toContain('convene');
  return kept.join();
}

test('a live run sends links, one answers, and then all have ended', async () => {
  const { runId, ticket, link, slackLink, decision } = await startCase();
  expect(link.startsWith(`${stack.apiUrl}/review/`)).toBe(true);
  const token = link.split('/').pop()!;

  const page = await fetch(`${link}?outcome=reject`);
  expect(Object.fromEntries(page.headers)).toMatchObject({
    'cache-control': 'no-store',
    'referrer-policy': 'no-referrer',
  });
  expect((await fetch(link, { method: 'HEAD' })).status).toBe(200);
  expect(Buffer.from(await (await fetch(`${link}/files/0`)).arrayBuffer())).toEqual(PNG);
  expect((await fetch(`${link}/files/1`)).status).toBe(404);
  expect((await post(link, {})).status).toBe(400);
  expect((await post(link.slice(0, -1), { outcome: 'reject' })).status).toBe(403);
  expect((await post(slackLink, { outcome: 'reject' })).status).toBe(403);
  const readOnly = await (await fetch(slackLink)).text();
  expect(readOnly).toContain('sent to slack, and cannot answer. Only ${ON_CALL}, ops may.');
  expect(readOnly).not.toContain('<form');
  expect((await get(`/runs/${runId}/review`)).status).toBe('open');

  const answers = await Promise.all([1, 2].map(() => post(link, { outcome: 'refund' })));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 410]);
  expect(await decision()).toMatchObject({
    fields: { amount: 300 },
    review: { by: 'ada@example.com' },
  });
  for (const url of [link, slackLink, `${link}/files/0`]) {
    const response = await fetch(url);
    expect(response.status).toBe(410);
    expect(await response.text()).not.toMatch(new RegExp(`${ticket}|refund|ada@`));
  }

  expect(await keptOf(runId)).not.toMatch(new RegExp(`${token}|mail-password|hook-secret`));
});

describeInBrowser('the page', () => {
  const ui = useConsole('about:blank');

  test('on a phone, it shows the case as text, and keeps what was typed', async () => {
    const { page, field, button, see } = ui;
    const text = `\n${MARKUP}\n${'long'.repeat(40)}`;
    const { link, decision } = await startCase('days', text);
    await page.setViewportSize({ width: 360, height: 740 });
    await page.goto(link);
    await see('Too dear.');
    expect(await page.getByRole('definition').nth(1).textContent()).toBe(text);
    expect(await page.getByRole('img').evaluate((img: any) => img.naturalWidth)).toBe(1);
    await ui.check();

    ui.expectError(/400/);
    await field('Reason').fill(MARKUP);
    for (const [amount, problem] of [
      ['12,5"', /"amount" must be a number/],
      ['900', /amount.*500/],
    ] as const) {
      await field('amount').fill(amount);
      await button('Send the decision').click();
      await see(problem, page.getByRole('alert'));
      expect(await field('amount').inputValue()).toBe(amount);
    }
    expect(await field('Reason').inputValue()).toBe(MARKUP);
    await page.emulateMedia({ colorScheme: 'dark' });
    await ui.check();

    await field('amount').fill('120.5');
    await button('Send the decision').click();
    await see('Your decision is recorded');
    await ui.check();
    expect(await decision()).toMatchObject({
      fields: { amount: 120.5, note: text },
      review: { reason: MARKUP },
    });
  });

  test.each(['without', 'with'])(
    'it works without JavaScript, under another host name and a path prefix, %s keys',
    async (keys) => {
      const { runId, link, decision } = await startCase();
      await securedApi.waitFor(/The API is up/);
      const securedUrl = /http:\/\/[\d.:]+/.exec(securedApi.output())![0];
      const apiUrl = keys === 'with' ? securedUrl : stack.apiUrl;
      // The browser sends every request here, so the host name is never looked up.
      const proxy = createServer((req, res) => {
        const [, rest] = /^http:\/\/tools\.test\/convene(\/.*)/.exec(req.url!) ?? [];
        if (!rest) return void res.writeHead(404).end();
        const { method, headers } = req;
        const forwarded = request(apiUrl + rest, { method, headers }, (answer) =>
          answer.pipe(res.writeHead(answer.statusCode!, answer.headers)),
        );
        req.pipe(forwarded);
      });
      await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
      const server = `127.0.0.1:${(proxy.address() as AddressInfo).port}`;
      const browser = ui.page.context().browser()!;
      const page = await browser.newPage({ javaScriptEnabled: false, proxy: { server } });

      const image = page.waitForResponse(/files\/0$/);
      await page.goto(link.replace(stack.apiUrl, 'http://tools.test/convene'));
      expect((await image).status()).toBe(200);
      if (keys === 'with') {
        await page.getByRole('radio', { name: 'replace' }).check();
        expect(await page.getByLabel('amount').isVisible()).toBe(false);
        await page.getByLabel('size').selectOption('1');
        await page.getByLabel('express').selectOption('false');
        await page.getByLabel('parts').fill('["lid"]');
        const asKey = { 'x-api-key': link.split('/').pop()! };
        expect((await call({ apiUrl }, 'GET', `/runs/${runId}`, undefined, asKey)).status).toBe(
          401,
        );
      } else {
        await page.getByLabel('note').clear();
      }
      await page.getByRole('button').click();
      expect(await page.getByRole('heading').textContent()).toBe('Your decision is recorded');
      await page.close();
      proxy.close().closeAllConnections();
      expect((await decision())!.fields).toEqual(
        keys === 'with' ? { size: 1, express: false, parts: ['lid'] } : { amount: 300 },
      );
    },
  );
});

test('a reminder goes out, and the timeout ends its link', async () => {
  const { ticket, decision } = unanswered;
  const { link } = await linksFor(`Reminder, review needed: Ticket ${ticket}`);
  expect(await decision()).toMatchObject({ outcome: 'reject', basis: 'timeout' });
  expect((await post(link, { outcome: 'refund' })).status).toBe(410);
});

describe('a ballot', () =>
  testBallotLinks({ stack: () => stack, linksFor, keptOf, post, markup: MARKUP }));

import { readFileSync } from 'node:fs';
import { simpleParser } from 'mailparser';
import type { SMTPServerOptions } from 'smtp-server';
import { loadConfig } from '../../lib/config';
import { prepareNotification, previewNotification } from '../../lib/notifications';
import { createLinkToken, readLinkToken } from '../../lib/notifications/link';
import type { StoredRun } from '../../lib/run/record';
import { localhostCertificate } from '../support/certificate';
import { greylist, smtpError, startMailServer } from '../support/mail-server';
import { panelProject, panelYaml } from '../support/panel-files';
import { sampleHeader } from '../support/sample-runs';
import { startSlack } from '../support/slack';

const [SLACK, EMAIL, LITERAL_SLACK] = [0, 1, 2];
const PASSWORD = 'p@ss/w0rd:#';
const LOGIN = `mailer:${encodeURIComponent(PASSWORD)}`;
const LINK = /https:\/\/convene\.example\/tools\/review\/([\w-]+)/;
const MARKUP = '<!channel> <@U1> @here #general *bold* <https://evil.example|Open> evil.com &lt;';
const ENV = {
  CONVENE_PUBLIC_URL: 'https://convene.example/tools/',
  CONVENE_SECRETS_KEY: 'k'.repeat(32),
  CONVENE_MAIL_FROM: 'Convene <convene@example.com>',
  CONVENE_SMTP_URL: 'smtp://127.0.0.1:1',
  ON_CALL: 'ada@example.com',
};

const notify = [
  { slack: '${HOOK}' },
  { email: '${ON_CALL}' },
  { slack: 'https://hooks.example/services/secret' },
];
const plan = panelProject(panelYaml({ review: { notify } })).compile({ n: 1 });

function waitingRun({ title = 'Ticket 7', inputs = {}, reasons = ['It came broken.'] } = {}) {
  const seats = reasons.map((reason, i) => ({
    seat: `seat${i}`,
    status: 'answered',
    outcome: 'pay',
    reason,
  }));
  const review = {
    ...{ outcome: 'pay', fields: { amount: 80 }, basis: 'vote', reason: 'All agreed.', seats },
    requestedAt: '2099-01-01T09:00:00.000Z',
    expiresAt: '2099-01-04T09:00:00.000Z',
    onTimeout: { outcome: 'hold', fields: {} },
  };
  const header = sampleHeader(
    {},
    { plan: { ...plan, scenario: { ...plan.scenario!, title, inputs } } },
  );
  return { header, progress: { review } } as StoredRun;
}

function prepare(
  target: number,
  changes: NodeJS.ProcessEnv,
  run = waitingRun(),
  id = 'row-1',
): any {
  const env: NodeJS.ProcessEnv = { ...ENV, ...changes };
  const variables = (name: string) => env[name];
  return prepareNotification(loadConfig(env), run, target, 'requested', { id, variables });
}

const cleanups: (() => unknown)[] = [];
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

async function mailServer(options?: SMTPServerOptions, origin = 'smtp://127.0.0.1') {
  const server = await startMailServer(options);
  cleanups.push(server.close);
  const env = { CONVENE_SMTP_URL: `${origin}:${server.port}` };
  const send = (run?: StoredRun, id?: string, signal = new AbortController().signal) =>
    prepare(EMAIL, env, run, id).send(signal);
  return { ...server, send };
}

test('a preview has the case, and no link or secret', () => {
  const run = waitingRun({ inputs: { text: 'Cracked', order: { id: 4 } } });
  expect(previewNotification(run, EMAIL, 'reminded')).toEqual({
    to: '${ON_CALL}',
    subject: 'Reminder, review needed: Ticket 7',
    text: `Reminder, review needed: Ticket 7

If nobody answers by 2099-01-04 09:00 UTC, the outcome is hold.

Question
  Pay?

Case
  text: Cracked
  order: {"id":4}

The panel's outcome
  pay, by vote
  amount: 80
  All agreed.

Seats
  seat0: pay. It came broken.
`,
  });
  expect(previewNotification(run, SLACK, 'requested').to).toBe('${HOOK}');
  expect(previewNotification(run, LITERAL_SLACK, 'requested').to).toBe('https://hooks.example');
});

test.each([
  [
    SLACK,
    { HOOK: 'https://h.example', CONVENE_PUBLIC_URL: '' },
    /set CONVENE_PUBLIC_URL in the env/,
  ],
  [SLACK, {}, /needs HOOK\. Set it in the environment or in \.env/],
  [SLACK, { HOOK: 'T1/B1/secret' }, /^In review.notify, \$\{HOOK\} must be an http/],
  [
    EMAIL,
    { CONVENE_SMTP_URL: '', CONVENE_MAIL_FROM: '' },
    /CONVENE_SMTP_URL and CONVENE_MAIL_FROM/,
  ],
  [EMAIL, { CONVENE_SMTP_URL: 'smtp://u:secret@mail?ignoreTLS=true' }, /no path or query/],
  [EMAIL, { CONVENE_SMTP_URL: 'smtp://u:secret%@mail' }, /percent-encoded/],
  [EMAIL, { CONVENE_MAIL_FROM: 'Convene' }, /CONVENE_MAIL_FROM must be one address/],
  [EMAIL, { ON_CALL: 'a@example.com, b@example.com' }, /ON_CALL\} must be one e-mail address/],
  [EMAIL, { ON_CALL: 'a@example.com\r\nBcc: b@example.com' }, /must be one e-mail address/],
])('recipient %d with %j is refused by name', (target, env, message) => {
  const attempt = () => prepare(target, env);
  expect(attempt).toThrow(message);
  expect(attempt).toThrow(expect.objectContaining({ code: 'INVALID_CONFIG' }));
  expect(attempt).not.toThrow(/secret/);
});

test('a token is read only whole, and with the key that made it', () => {
  const config = loadConfig(ENV);
  const claims = { runId: 'r', requestedAt: 't', recipient: 'ada@example.com', targetIndex: 1 };
  const token = createLinkToken(config, claims);
  expect(readLinkToken(config, token)).toEqual(claims);
  const altered = [...token].flatMap((char, i) => [
    token.slice(0, i),
    token.slice(0, i) + (char === 'A' ? 'B' : 'A') + token.slice(i + 1),
  ]);
  expect([...altered, `${token}.`].filter((each) => readLinkToken(config, each))).toEqual([]);
  expect(readLinkToken({ ...config, CONVENE_SECRETS_KEY: 'x'.repeat(32) }, token)).toBeUndefined();
});

describe('Slack', () => {
  async function post(run: StoredRun) {
    const slack = await startSlack();
    cleanups.push(slack.close);
    const { url, body } = prepare(SLACK, { HOOK: slack.url }, run);
    expect(await (await fetch(url, { method: 'POST', body })).text()).toBe('ok');
    return slack.messages[0]!;
  }

  test("the case's text makes no mention, link or preview", async () => {
    const run = waitingRun({ title: MARKUP, inputs: { [MARKUP]: MARKUP }, reasons: [MARKUP] });
    const { shown, active, unfurls } = await post(run);
    expect(active).toEqual([expect.stringMatching(LINK)]);
    expect(shown.split(MARKUP)).toHaveLength(5);
    expect(unfurls).toBe(false);
  });

  test.each(['&', '😀', 'word '])(
    'the largest case of "%s" fits, with every seat',
    async (unit) => {
      const long = unit.repeat(2000);
      const many = Array.from({ length: 300 }, (_, i) => [`input${i}`, long]);
      const inputs = { short: 'kept whole', ...Object.fromEntries(many) };
      const { shown } = await post(
        waitingRun({ title: long, inputs, reasons: Array(50).fill(long) }),
      );
      expect(shown).toContain('short: kept whole\n');
      expect(shown).toContain('… and 276 more');
      expect(shown.match(/^seat\d+: pay/gm)).toHaveLength(50);
      expect(shown).not.toMatch(/&a|\p{Surrogate}/u);
    },
  );

  test('a case without inputs or seats has no empty block', async () => {
    expect((await post(waitingRun({ reasons: [] }))).shown).toContain('pay, by vote');
  });
});

describe('e-mail', () => {
  test.each([
    ['Hi\r\nBcc: eve@example.com\r\n\r\n<b>x</b>', 'Hi Bcc: eve@example.com <b>x</b>'],
    ['=?utf-8?Q?a=0D=0Ab?=', '=?utf-8?Q?a=0D=0Ab?='],
    ['Größe 😀 \u202Efdp.exe\0', 'Größe 😀 fdp.exe'],
  ])('%j stays text', async (title, shown) => {
    const server = await mailServer();
    const inputs = { text: `${title}\r\n.\r\nOpen the review` };
    expect((await server.send(waitingRun({ title, inputs }))).outcome).toBe('delivered');
    const { recipients, mail } = server.received[0]!;
    expect(recipients).toEqual(['ada@example.com']);
    expect(mail).toMatchObject({ subject: `Review needed: ${shown}`, html: false });
    expect(mail.headers.has('bcc')).toBe(false);
    expect(mail.text).toContain(`\n  text: ${shown} . Open the review\n`);
    const token = LINK.exec(mail.text!)![1]!;
    expect(readLinkToken(loadConfig(ENV), token)?.recipient).toBe('ada@example.com');
  });

  test('greylisting is transient, and every attempt has one Message-ID', async () => {
    const server = await mailServer({ onRcptTo: greylist() });
    expect(await server.send()).toEqual({
      outcome: 'transient',
      detail: expect.stringContaining('451 Greylisted'),
    });
    for (const id of ['row-1', 'row-1', 'row-2']) await server.send(waitingRun(), id);
    const [first, again, other] = server.received.map(({ mail }) => mail.messageId);
    expect(first).toMatch(/^<\w+@example\.com>$/);
    expect([again === first, other === first]).toEqual([true, false]);
  });

  test('a slow server is left when the signal aborts, and one that is down is transient', async () => {
    const stop = new AbortController();
    let onClose!: () => void;
    const hungUp = new Promise<void>((resolve) => (onClose = resolve));
    const server = await mailServer({ onMailFrom: () => stop.abort(), onClose });
    expect((await server.send(waitingRun(), 'row-1', stop.signal)).outcome).toBe('transient');
    await hungUp;
    await cleanups.pop()!();
    expect(await server.send()).toEqual({
      outcome: 'transient',
      detail: expect.stringContaining('ECONNREFUSED'),
    });
  });

  test('a refusal is permanent, and does not repeat the password or the token', async () => {
    const plain = Buffer.from(`\0mailer\0${PASSWORD}`).toString('base64');
    const badLogin = await mailServer(
      { onAuth: ({ password }, _, done) => done(smtpError(535, `Wrong: ${password} ${plain}`)) },
      `smtp://${LOGIN}@127.0.0.1`,
    );
    expect(await badLogin.send()).toEqual({
      outcome: 'permanent',
      detail: expect.stringMatching(/535 Wrong: \S+ \S+$/),
    });
    expect((await badLogin.send()).detail).not.toMatch(new RegExp(`w0rd|${plain}`));

    const spamFilter = await mailServer({
      onData: (stream, _, done) =>
        void simpleParser(stream).then(({ text }) => done(smtpError(554, LINK.exec(text!)![0]))),
    });
    const { outcome, detail } = await spamFilter.send();
    expect([outcome, detail]).toEqual(['permanent', expect.stringContaining('/tools/review/')]);
    expect(detail).not.toMatch(LINK);
  });

  test('a password goes unencrypted only to loopback', async () => {
    const local = await mailServer({}, `smtp://${LOGIN}@localhost`);
    expect((await local.send()).outcome).toBe('delivered');
    expect(local.passwords).toEqual([PASSWORD]);

    // This address reaches the test's server, and does not count as loopback.
    const remote = `smtp://${LOGIN}@0.0.0.0`;
    const withoutTls = await mailServer({ disabledCommands: ['STARTTLS'] }, remote);
    expect(await withoutTls.send()).toEqual({
      outcome: 'permanent',
      detail: expect.stringContaining('STARTTLS'),
    });
    const { cert, key, remove } = localhostCertificate();
    cleanups.push(remove);
    const untrusted = await mailServer(
      { cert: readFileSync(cert), key: readFileSync(key) },
      remote,
    );
    expect((await untrusted.send()).detail).toMatch(/self.signed/);
    expect([...withoutTls.passwords, ...untrusted.passwords]).toEqual([]);
  });
});

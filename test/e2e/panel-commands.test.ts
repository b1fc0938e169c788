import { createHash, randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { MAX_INPUT_FILE_BYTES } from '../../lib/run/panel/files';
import { call, clientOf } from '../support/api';
import { addPhotoPanel, newPng } from '../support/photo-panel';
import { startConvene } from '../support/processes';
import { webhookReceiver } from '../support/receiver';
import { cleanEnvironment, sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const { ref: scenarioRef, file: panelFile } = addPhotoPanel(stack);
const receiver = webhookReceiver();
const folder = mkdtempSync(path.join(tmpdir(), 'convene panel '));
afterAll(() => rmSync(folder, { recursive: true }));

function write(name: string, content: string | Buffer): string {
  const file = path.join(folder, name);
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, content);
  return file;
}

async function convene(args: string[], env = stack.env, cwd = stack.projectDir) {
  const command = startConvene(args, env, cwd);
  return { code: await command.exited, output: command.output() };
}

test('a file is stored by its content, and served as a download', async () => {
  const png = newPng();
  const sha256 = createHash('sha256').update(png).digest('hex');
  expect(await client.uploadFile(png, 'scan.pdf')).toEqual({
    sha256,
    mediaType: 'image/png',
    size: png.length,
    name: 'scan.pdf',
  });
  const response = await client.send('GET', `/files/${sha256}`);
  expect(Buffer.from(await response.arrayBuffer())).toEqual(png);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'image/png',
    'content-disposition': `attachment; filename=${sha256}.png`,
    'content-security-policy': "sandbox; default-src 'none'",
    'x-content-type-options': 'nosniff',
  });

  await expect(client.uploadFile(Buffer.from('<svg/>'), 'a.png')).rejects.toThrow(
    'The content of a.png is not PNG, JPEG, GIF, WebP or PDF.',
  );
  await expect(client.uploadFile(Buffer.alloc(MAX_INPUT_FILE_BYTES + 1))).rejects.toMatchObject({
    code: 'PAYLOAD_TOO_LARGE',
  });
  expect((await call(stack, 'GET', `/files/${'0'.repeat(64)}`)).status).toBe(404);
});

test('a run, a schedule and a retry refuse a file that is not stored as described', async () => {
  const photo = await client.uploadFile(newPng());
  const undecided = { text: 'undecided', photo };
  const { id: failedId } = await client.finished(
    (await client.startRun({ scenarioRef, inputs: undecided })).runId,
  );
  for (const [change, message] of [
    [{ sha256: randomBytes(32).toString('hex') }, /^input "photo": no file .* POST \/files$/],
    [{ size: 1 }, /size is 1, but the stored file's is \d+$/],
    [{ mediaType: 'image/gif' }, /is image\/gif, but the stored file's is image\/png$/],
  ] as const) {
    const inputs = { text: 'x', photo: { ...photo, ...change } };
    for (const [route, body] of [
      ['/runs', { scenarioRef, inputs }],
      ['/schedules', { scenarioRef, inputs, every: '1h' }],
      [`/runs/${failedId}/retry`, { recompile: true, inputs }],
    ] as const) {
      expect([route, (await call(stack, 'POST', route, body)).body]).toMatchObject([
        route,
        { statusCode: 400, message: expect.stringMatching(message) },
      ]);
    }
  }
});

test('a panel is run by its path, with a file, and shown as its seats answered', async () => {
  const photo = write('cases/broken mug.png', newPng());
  const inputs = write('cases/case.yaml', 'text: x\nphoto: "@broken mug.png"\n');
  const [run, json, bare] = await Promise.all([
    convene(['run', panelFile, '--set', 'text=@ada', '--set', `photo=@${photo}`]),
    convene(['run', scenarioRef, '--inputs', inputs, '--mode', 'live', '--json']),
    convene(['run', scenarioRef, '--set', 'text=x', '--set', 'photo=mug.png']),
  ]);
  const [runLine, ...lines] = run.output.trimEnd().split('\n');
  expect(lines.slice(0, 4).sort()).toEqual([
    expect.stringMatching(/^ {2}broken {2}absent – \S/),
    '  looks   refund, amount: 80 – Saw broken mug.png.',
    '  reads   refund, amount: 60 – Read @ada.',
    '  third   refund, amount: 70 – It is cheap.',
  ]);
  const outcome = [
    'Outcome  refund, by vote',
    'Reason   3 of 4 seats chose refund: looks, reads, third. Absent: broken.',
    'Fields   amount: 70',
    'Cost     $0.00 (no model calls)',
  ].join('\n');
  expect(run).toEqual({ code: 0, output: expect.stringContaining(`\n\n${outcome}\n`) });
  expect(JSON.parse(json.output).decision).toMatchObject({ basis: 'vote', fields: { amount: 70 } });
  expect(JSON.parse(json.output).mode).toBe('live');
  expect(bare).toEqual({ code: 1, output: expect.stringContaining('such as "@mug.png"') });

  const runId = runLine!.replace('Run ', '');
  const [show, watch, events] = await Promise.all([
    convene(['runs', 'show', runId]),
    convene(['runs', 'watch', runId]),
    convene(['runs', 'watch', runId, '--events']),
  ]);
  expect(watch).toEqual(run);
  expect(show.output).toContain(lines.join('\n'));
  expect(events.output).toMatch(
    /seat.answered +reads: refund – Read @ada\.[^]*panel.tallied +refund, by vote/,
  );
});

test("a backtest's file column takes the hash of an uploaded file", async () => {
  const { sha256 } = await client.uploadFile(newPng());
  const good = write('good.csv', `text,photo,expected\na,${sha256},refund\nb,,refund\n`);
  const bad = write('bad.csv', `text,photo\na,mug.png\nb,${'0'.repeat(64)}\n`);
  const [passed, refused] = await Promise.all([
    convene(['backtest', panelFile, good, '--min-agreement', '1']),
    convene(['backtest', panelFile, bad]),
  ]);
  expect(passed).toEqual({ code: 0, output: expect.stringContaining('100') });
  expect(refused.output).toMatch(/Row 2, column "photo": "mug.png" is not a SHA-256/);
  expect(refused.output).toMatch(/Row 3, column "photo": no file with the SHA-256 0+ is stored/);
});

test("a project's only panel is refused before a stack starts if its model has no provider", async () => {
  write(
    'project/panels/only.yaml',
    'question: Ship?\noutcomes: [ship, hold]\nseats:\n  a: { model: openai/gpt-4o-mini, prompt: Judge. }\n',
  );
  const project = path.join(folder, 'project');
  expect(await convene(['run'], cleanEnvironment(), project)).toEqual({
    code: 1,
    output: expect.stringMatching(/^MODEL_NOT_CONFIGURED: Seat a: .*OPENAI_API_KEY/),
  });
  expect(existsSync(path.join(project, '.convene'))).toBe(false);
});

test("a temporary stack stays up for a live run's action, and exits 1 if it is refused", async () => {
  const panel = {
    question: 'Ship?',
    outcomes: ['ship', 'hold'],
    seats: { policy: { rules: [{ outcome: 'ship' }] } },
    then: { ship: { post: `${receiver.url}/orders` } },
  };
  write('live/panels/only.yaml', JSON.stringify(panel));
  receiver.statusFor = () => (receiver.received.length === 1 ? 503 : 422);
  const args = ['run', '--mode', 'live', '--json'];
  expect(await convene(args, cleanEnvironment(), path.join(folder, 'live'))).toEqual({
    code: 1,
    output: expect.stringMatching(/An action was not delivered.*422.*convene runs resend/),
  });
  expect(receiver.received.map(({ path }) => path)).toEqual(['/orders', '/orders']);
});

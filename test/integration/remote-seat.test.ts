// An `http` seat with a real store and gateway, as the chair asks it.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createLogger } from '../../lib/config/log';
import { openDispatchers } from '../../lib/models/proxy';
import { askSeat } from '../../lib/panel/ask-seat';
import type { RunHeader } from '../../lib/run/header';
import type { Note } from '../../lib/run/observation';
import type { RemoteSeat } from '../../lib/run/panel/definition';
import { openStore, type Store } from '../../lib/store/store';
import { startTestGateway, storedRun } from '../support/gateway';
import { peerService, type PeerHandler } from '../support/peer';
import { until } from '../support/processes';

const TOKEN = 'tok-9f8e7d6c5b4a';
const ANSWER = { outcome: 'ship', reason: 'Très bien.' };
const JSON_TEXT = JSON.stringify(ANSWER);
const fields = { type: 'object', properties: { note: { type: 'string' } } };
const outcomes = [{ name: 'ship' }, { name: 'hold' }, { name: 'escalate', fields }];

const peer = peerService();
const log = createLogger({ LOG_LEVEL: 'silent' });
const dataDir = mkdtempSync(path.join(tmpdir(), 'convene-remote-'));
let store: Store;
let gateway: Awaited<ReturnType<typeof startTestGateway>>;

beforeAll(async () => {
  store = await openStore({ CONVENE_DATA_DIR: dataDir }, log);
  gateway = await startTestGateway(store, peer.url);
});
afterAll(async () => {
  await gateway.close();
  await store.close();
  rmSync(dataDir, { recursive: true });
});
beforeEach(() => Object.assign(process.env, { PEER_URL: peer.url, PEER_TOKEN: TOKEN }));

interface AskOptions {
  run?: RunHeader;
  seat?: Partial<RemoteSeat>;
  mode?: string;
  round?: number;
  inputs?: object;
  stopped?: AbortSignal;
}

async function ask({ run, round = 1, inputs = {}, stopped, ...options }: AskOptions = {}) {
  const header = run ?? (await storedRun(store));
  const seat: RemoteSeat = {
    ...{ kind: 'http', name: 'a', weight: 1, timeoutMs: 100_000, address: '${PEER_URL}/answer' },
    headers: { Authorization: 'Bearer ${PEER_TOKEN}' },
    ...options.seat,
  };
  const { runId } = header;
  const notes: Note[] = [];
  const result = await askSeat(seat, {
    store,
    log,
    addressGuard: { allowed: [] },
    dispatcherFor: openDispatchers({}),
    panel: { outcomes, fileInputs: [] },
    seatCase: { runId, seat: seat.name, question: 'Ship?', outcomes, inputs, round, peers: [] },
    mode: options.mode ?? 'sandbox',
    openSeat: () => gateway.seat(header, seat.name),
    dismissed: new AbortController().signal,
    stopped: stopped ?? new AbortController().signal,
    report: (note: Note) => notes.push(note),
  } as any);
  return { ...result, waits: notes.map(({ event }) => event.data.reason) };
}

const sends =
  (body: string | Buffer, status = 200, headers = {}): PeerHandler =>
  (res) =>
    res.writeHead(status, headers).end(body);
const keys = () => peer.requests.map(({ headers }) => headers['idempotency-key']);
const LATIN_1 = { 'content-type': 'text/plain; charset=ISO-8859-1' };

test.each(['live', 'sandbox'])('sends the mode %s in a header, not in the case', async (mode) => {
  peer.handle = sends(JSON_TEXT);
  await ask({ mode });
  expect(peer.requests).toMatchObject([{ headers: { 'x-convene-mode': mode } }]);
  expect(JSON.stringify(peer.requests.map(({ json }) => json))).not.toContain(mode);
});

test.each<[string, PeerHandler]>([
  ['JSON', sends(JSON_TEXT, 201)],
  ['a byte-order mark', sends(`\uFEFF${JSON_TEXT}`)],
  ['UTF-16', sends(Buffer.from(`\uFEFF${JSON_TEXT}`, 'utf16le'))],
  ['Latin-1', sends(Buffer.from(JSON_TEXT, 'latin1'), 200, LATIN_1)],
  ['UTF-8 that is labelled Latin-1', sends(JSON_TEXT, 200, LATIN_1)],
  ['a JSON string', sends(JSON.stringify(JSON_TEXT))],
  ['a list of one', sends(`[${JSON_TEXT}]`)],
  ['a fence in a JSON string', sends(JSON.stringify(`Sure:\n\`\`\`json\n${JSON_TEXT}\n\`\`\``))],
])('reads an answer with %s', async (_, handle) => {
  peer.handle = handle;
  expect(await ask()).toMatchObject({ status: 'answered', ...ANSWER });
});

test.each<[string, string, PeerHandler]>([
  ['ANSWER_UNREADABLE', 'it is empty', sends('', 204)],
  [
    'ANSWER_UNREADABLE',
    'an HTML page, "Sign in"',
    sends(`<html><title>Sign in</title>${JSON_TEXT}`),
  ],
  ['ANSWER_UNREADABLE', '"outcome" cannot be "burn"', sends('{"outcome":"burn"}')],
  ['ANSWER_UNREADABLE', 'several different', sends('[{"outcome":"ship"},{"outcome":"hold"}]')],
  ['ANSWER_UNREADABLE', 'only repeats', (res, { json }) => res.end(`Bad: ${json.inputs.text}`)],
  ['ANSWER_UNREADABLE', 'not valid gzip', sends(JSON_TEXT, 200, { 'content-encoding': 'gzip' })],
  ['ANSWER_TOO_LARGE', '1048576 bytes', sends(JSON_TEXT + ' '.repeat(1024 * 1024))],
  ['REMOTE_FAILED', 'It answered 400: {"outcome"', sends(JSON_TEXT, 400)],
  ['REMOTE_FAILED', '404: an HTML page, "Gone"', sends('<!DOCTYPE html><h1>Gone</h1>', 404)],
  ['REMOTE_FAILED', '401: Bad key [redacted]', sends(`{"detail":"Bad key ${TOKEN}"}`, 401)],
  ['REMOTE_FAILED', 'a wait of 3600 s', sends('', 429, { 'retry-after': '3600' })],
])('is absent after one request, with %s: %s', async (errorCode, words, handle) => {
  peer.handle = handle;
  const result = await ask({ inputs: { text: JSON_TEXT } });
  expect(result).toMatchObject({ status: 'absent', errorCode });
  expect(result.reason).toContain(words);
  expect(peer.requests).toHaveLength(1);
});

test('waits out failures under one key, honours Retry-After, and says why it waits', async () => {
  const times: number[] = [];
  const steps: PeerHandler[] = [
    sends(`Slow down, ${TOKEN}`, 429, { 'retry-after': '1' }),
    (res) => res.write('{"outc', () => res.destroy()),
    sends('<html><title>Bad gateway</title>', 502),
    sends(JSON_TEXT),
  ];
  peer.handle = (res, request, i) => steps[times.push(Date.now()) - 1](res, request, i);
  const { status, waits } = await ask();
  expect(status).toBe('answered');
  expect(times[1] - times[0]).toBeGreaterThan(950);
  expect(new Set(keys()).size).toBe(1);
  expect(waits.slice(-3)).toEqual([
    'It answered 429: Slow down, [redacted]',
    expect.stringContaining('The connection failed'),
    'It answered 502: an HTML page, "Bad gateway"',
  ]);
});

test('a time-out is recorded, so the seat cannot answer after a restart', async () => {
  const run = await storedRun(store);
  peer.handle = () => undefined;
  const timedOut = { errorCode: 'SEAT_TIMEOUT', reason: 'No answer came within 0.05 s.' };
  expect(await ask({ run, seat: { timeoutMs: 50 } })).toMatchObject(timedOut);
  peer.handle = sends(JSON_TEXT);
  expect(await ask({ run })).toMatchObject(timedOut);
});

test('a stopped worker records nothing, and the next sends the same key', async () => {
  const [run, stop] = [await storedRun(store), new AbortController()];
  peer.handle = () => undefined;
  const seat = { address: `${peer.url}/stopped` };
  const asking = ask({ run, seat, stopped: stop.signal });
  const sent = () => peer.requests.filter((request) => request.path === '/stopped');
  await until(() => sent().length > 0);
  stop.abort();
  await expect(asking).rejects.toThrow();
  peer.handle = sends(JSON_TEXT);
  for (let i = 0; i < 2; i += 1) expect(await ask({ run, seat })).toMatchObject(ANSWER);
  const [first, ...others] = sent().map(({ headers }) => headers['idempotency-key']);
  expect(others).toEqual([first]);
});

test('the key is a UUID that differs by run, seat and round', async () => {
  peer.handle = sends(JSON_TEXT);
  const run = await storedRun(store);
  for (const options of [{ run }, { run, round: 2 }, { run, seat: { name: 'b' } }, {}])
    await ask(options);
  expect(new Set(keys()).size).toBe(4);
  expect(keys()[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-8[\da-f]{3}-a[\da-f]{3}-[\da-f]{12}$/);
});

test('a later run reuses an answer, unless its case or its address has changed', async () => {
  peer.handle = sends(JSON_TEXT);
  const run = await storedRun(store);
  await ask({ run });
  const reuse = [{ runId: run.runId, exceptSeats: [], isSamePlan: true }];
  async function asksAgain(options: AskOptions): Promise<boolean> {
    peer.requests = [];
    expect(await ask({ ...options, run: await storedRun(store, { reuse }) })).toMatchObject(ANSWER);
    return peer.requests.length > 0;
  }
  expect(await asksAgain({ seat: { weight: 2 } })).toBe(false);
  expect(await asksAgain({ inputs: { n: 1 } })).toBe(true);
  process.env.PEER_URL += '/v2';
  expect(await asksAgain({})).toBe(true);
});

test('fills variables, masks them in the answer, and names one that is not set', async () => {
  peer.handle = (res, { headers }) =>
    res.end(JSON.stringify({ outcome: 'ship', reason: `Saw ${headers.authorization}` }));
  expect((await ask()).reason).toBe('Saw Bearer [redacted]');
  expect(peer.requests[0].headers.authorization).toBe(`Bearer ${TOKEN}`);
  delete process.env.PEER_TOKEN;
  expect(await ask()).toMatchObject({
    errorCode: 'INVALID_CONFIG',
    reason: expect.stringContaining('PEER_TOKEN is not set'),
  });
});

describe("a variable's value in an answer", () => {
  const seat = { headers: { authorization: '${PEER_TOKEN}', 'x-region': '${PEER_REGION}' } };
  function askFor(region: string, answer: object, inputs = {}) {
    process.env.PEER_REGION = region;
    peer.handle = sends(JSON.stringify({ outcome: 'escalate', ...answer }));
    return ask({ seat, inputs });
  }

  test('is kept if the case or the origin has it too', async () => {
    const given = { fields: { note: `eu-west-1: ${peer.url}/reports/7` } };
    expect(await askFor('eu-west-1', given, { region: 'eu-west-1' })).toMatchObject(given);
    expect((await askFor('ESCALATE', { outcome: 'ESCALATE' })).outcome).toBe('escalate');
  });

  test('makes the seat absent rather than change a declared field', async () => {
    const result = await askFor('eu', { fields: { note: `Use ${TOKEN}` } });
    expect(result).toMatchObject({ status: 'absent', errorCode: 'ANSWER_UNREADABLE' });
    expect(result.reason).toContain('the field "note" holds the value');
    expect(JSON.stringify(result)).not.toContain(TOKEN);
    expect((await askFor('eu', { fields: { note: 'eu', debug: TOKEN } })).fields).toEqual({
      note: 'eu',
    });
  });
});

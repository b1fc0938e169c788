import fc from 'fast-check';
import { MODE_NAMES, MODE_PAYLOADS } from '../../lib/macp/modes';
import { decodePayload, encodePayload, payloadTypeName } from '../../lib/macp/payloads';

const DECISION = 'macp.mode.decision.v1';

function roundTrip(messageType: string, json: unknown, mode = DECISION) {
  const payload = encodePayload(payloadTypeName(mode, messageType), json);
  return decodePayload({ mode, messageType, payload }).payload;
}

const base64 = (text: string) => Buffer.from(text).toString('base64');

test('a message type has the payload of its own mode', () => {
  expect(payloadTypeName('macp.mode.quorum.v1', 'Reject')).toBe(
    'macp.modes.quorum.v1.RejectPayload',
  );
  expect(payloadTypeName('', 'Signal')).toBe('macp.v1.SignalPayload');
  expect(payloadTypeName(DECISION, 'Reject')).toBeUndefined();
  expect(payloadTypeName('constructor', 'toString')).toBeUndefined();
});

test('both spellings of a key are read, and defaults are left out', () => {
  expect(
    roundTrip('Commitment', {
      commitment_id: 7,
      outcomePositive: false,
      reason: null,
      supersedes: { session_id: 's' },
    }),
  ).toEqual({ commitmentId: '7', supersedes: { sessionId: 's' } });
});

test('64-bit integers come back as numbers, in lists and maps as they went in', () => {
  const start = { ttl_ms: '86400000', roots: [{ uri: 'a' }], extensions: { x: { y: 1 } } };
  expect(roundTrip('SessionStart', start)).toEqual({
    ttlMs: 86_400_000,
    roots: [{ uri: 'a' }],
    extensions: { x: base64('{"y":1}') },
  });
});

test.each([
  [{ amount: 5 }, '{"amount":5}'],
  ['plain text, café', 'plain text, café'],
  ['approved', 'approved'],
  ['2400', '2400'],
  [base64('hello'), 'hello'],
  [base64('{"ab":12}'), '{"ab":12}'],
])('bytes written as %j hold %j', (written, held) => {
  expect(roundTrip('Proposal', { supporting_data: written }).supportingData).toBe(base64(held));
});

test.each([
  ['Vote', { voet: 'x' }, /"voet" of .*VotePayload is not a field. Allowed: proposal_id, vote/],
  ['Vote', JSON.parse('{"__proto__":1}'), /"__proto__" .* is not a field/],
  ['Vote', { proposal_id: 'a', proposalId: 'b' }, /given twice/],
  ['Vote', { vote: {} }, /"vote" .* must be text, not {}/],
  ['Vote', [], /must be an object, not \[\]/],
  ['Evaluation', { confidence: 'high' }, /must be a number, not "high"/],
  ['Commitment', { outcome_positive: 'no' }, /must be true or false, not "no"/],
  ['SessionStart', { ttl_ms: 1.5 }, /must be a whole number/],
  ['SessionStart', { participants: 'a' }, /must be a list/],
  ['SessionStart', { roots: [{ url: 'a' }] }, /"roots.0.url" .* Allowed: uri, name/],
])('a %s of %j is refused with the cause', (messageType, json, message) => {
  expect(() => roundTrip(messageType, json)).toThrow(message);
});

test('an unknown type is refused with the known ones', () => {
  expect(() => encodePayload('Vote', {})).toThrow(/"Vote".*macp.modes.decision.v1.VotePayload/);
});

test('a payload with no schema, or not of its schema, is shown as JSON or as text', () => {
  const decode = (messageType: string, text: string) =>
    decodePayload({ mode: DECISION, messageType, payload: Buffer.from(text) });
  const deep = '['.repeat(50_000) + ']'.repeat(50_000);

  expect(roundTrip('ToolCall', { a: 1 })).toEqual({ encoding: 'json', json: { a: 1 } });
  expect(decode('Vote', '{"a":1}')).toEqual({ payload: { encoding: 'json', json: { a: 1 } } });
  expect(decode('Note', 'hi').payload).toEqual({
    encoding: 'text',
    text: 'hi',
    payloadBase64: 'aGk=',
  });
  expect(decode('Note', deep).payload.encoding).toBe('text');
});

test('any bytes decode to plain JSON', () => {
  const kinds = MODE_NAMES.flatMap((mode) =>
    ['SessionStart', 'Commitment', ...Object.keys(MODE_PAYLOADS[mode])].map((messageType) => ({
      mode,
      messageType,
    })),
  );
  fc.assert(
    fc.property(fc.constantFrom(...kinds), fc.uint8Array(), (kind, bytes) => {
      const { payload } = decodePayload({ ...kind, payload: bytes });
      expect(JSON.parse(JSON.stringify(payload))).toEqual(payload);
    }),
    { seed: 1, numRuns: 500 },
  );
});

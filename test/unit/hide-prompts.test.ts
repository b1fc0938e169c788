import { randomUUID } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import { EnvelopeSchema } from '../../lib/macp/generated/macp/v1/envelope_pb';
import { signalDataOf } from '../../lib/macp/json-bytes';
import { encodePayload, payloadTypeName } from '../../lib/macp/payloads';
import { modelUsageOf } from '../../lib/run/model-usage';
import { toObservation } from '../../lib/session/observed-message';

const report = { promptTokens: 7, prompt: 'secret question', response: 'secret answer' };
const signal = (signalType: string, data: object) => ({
  signalType,
  data: Buffer.from(JSON.stringify(data)).toString('base64'),
});

function observe(messageType: string, fields: object, CONVENE_HIDE_PROMPTS: boolean) {
  const payload = encodePayload(payloadTypeName('', messageType), fields);
  const envelope = create(EnvelopeSchema, { messageType, sender: 'ada', payload });
  const { observation, overflow } = toObservation(randomUUID(), envelope, 1, {
    CONVENE_HIDE_PROMPTS,
  });
  if (observation.kind !== 'message') throw new Error('Expected a message.');
  const { message } = observation;
  const whole = overflow?.inline ?? message.payload;
  return { message, whole, text: JSON.stringify([message, whole, signalDataOf(whole)]) };
}

test.each([
  ['a usage Signal', 'Signal', signal('llm.call.completed', report)],
  ["another Signal's data", 'Signal', signal('note', { llmCall: report, tokenUsage: report })],
  ["a JSON message's metadata", 'Custom', { metadata: { tokenUsage: report } }],
])('the prompt and response in %s are removed, and its tokens kept', (_, type, fields) => {
  expect(observe(type, fields, false).text).toMatch(/secret question.*secret answer/);
  const { message, text } = observe(type, fields, true);
  expect(text).not.toContain('secret');
  expect(modelUsageOf(message)?.promptTokens).toBe(7);
});

test('they are removed from a payload that is kept whole as an artifact', () => {
  const fields = signal('llm.call.completed', { ...report, note: 'x'.repeat(40_000) });
  const { message, whole, text } = observe('Signal', fields, true);
  expect(message.fullPayloadArtifactId).toBeDefined();
  expect(signalDataOf(whole)?.note).toHaveLength(40_000);
  expect(text).not.toContain('secret');
});

test('a field of that name outside a usage report stays', () => {
  const fields = signal('question', { prompt: 'Approve?' });
  expect(observe('Signal', fields, true).message.payload).toEqual(fields);
});

// The events in which Anthropic streams a message.
import { asObject, type JsonObject } from '../../../run/json';
import { objectsIn } from '../json';

/** The block's streamed fields before their first delta, and the deltas that fill them. */
function streamedFieldsOf(block: JsonObject): { empty: JsonObject; deltas: JsonObject[] } {
  switch (block.type) {
    case 'text': {
      const citations = objectsIn(block.citations);
      return {
        empty: { text: '', ...(citations.length > 0 && { citations: [] }) },
        deltas: [
          ...citations.map((citation) => ({ type: 'citations_delta', citation })),
          { type: 'text_delta', text: block.text },
        ],
      };
    }
    case 'thinking':
      return {
        empty: { thinking: '', signature: '' },
        deltas: [
          { type: 'thinking_delta', thinking: block.thinking },
          { type: 'signature_delta', signature: block.signature ?? '' },
        ],
      };
    case 'tool_use':
    case 'server_tool_use':
      return {
        empty: { input: {} },
        deltas: [{ type: 'input_json_delta', partial_json: JSON.stringify(block.input ?? {}) }],
      };
    default:
      return { empty: {}, deltas: [] };
  }
}

function blockEvents(block: JsonObject, index: number): JsonObject[] {
  const { empty, deltas } = streamedFieldsOf(block);
  return [
    { type: 'content_block_start', index, content_block: { ...block, ...empty } },
    ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
    { type: 'content_block_stop', index },
  ];
}

export function messagesEvents(reply: JsonObject): JsonObject[] {
  const { stop_reason, stop_sequence = null, stop_details, container, context_management } = reply;
  const usage = { input_tokens: 0, output_tokens: 0, ...asObject(reply.usage) };
  const message = {
    ...reply,
    content: [],
    stop_reason: null,
    stop_sequence: null,
    stop_details: null,
    usage: { ...usage, output_tokens: 0 },
  };
  const delta = { stop_reason: stop_reason ?? 'end_turn', stop_sequence, stop_details, container };
  return [
    { type: 'message_start', message },
    ...objectsIn(reply.content).flatMap(blockEvents),
    { type: 'message_delta', delta, usage, context_management },
    { type: 'message_stop' },
  ];
}

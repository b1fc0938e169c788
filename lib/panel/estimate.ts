// Estimates a model seat's first call without making it.
import { asNumber, type JsonObject } from '../run/json';
import { inputsSeenBy, type ModelSeat, type PanelDefinition } from '../run/panel/definition';
import { messagesFor, systemMessageOf, type PromptMessage } from '../scenario/panels/prompt';

const BYTES_PER_TOKEN = 4;
const ANSWER_TOKENS = 100;

export const ESTIMATE_METHOD =
  `One call to each seat's first model, at ${BYTES_PER_TOKEN} bytes a token and ${ANSWER_TOKENS} tokens an answer, ` +
  'priced by models.yaml or else the list price. Files, tools, reasoning, further rounds and retries cost more.';

export interface EstimatedCall {
  messages: PromptMessage[];
  inputTokens: number;
  outputTokens: number;
}

export function estimateCall(
  seat: ModelSeat,
  { fileInputs }: PanelDefinition,
  inputs: JsonObject,
): EstimatedCall {
  const seatCase = { inputs: inputsSeenBy(seat, inputs), round: 1, peers: [] };
  const messages = messagesFor(systemMessageOf(seat), seatCase, fileInputs);
  const bytes = Buffer.byteLength(messages.map(messageText).join(''));
  const limit = asNumber(seat.settings?.max_completion_tokens ?? seat.settings?.max_tokens);
  return {
    messages,
    inputTokens: Math.ceil(bytes / BYTES_PER_TOKEN),
    outputTokens: Math.min(ANSWER_TOKENS, limit ?? Infinity),
  };
}

export function messageText({ content }: PromptMessage): string {
  if (typeof content === 'string') return content;
  return content
    .map((part) => ('text' in part ? String(part.text) : JSON.stringify(part)))
    .join('\n');
}

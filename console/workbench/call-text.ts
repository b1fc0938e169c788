// The readable text of a request or a reply, in OpenAI's and Anthropic's formats.
import { asObject, asText, isObject, type JsonObject } from '../../lib/run/json';

const MEDIA_TYPE = /image|audio|file|document/;

/** Text is shown as it is, media by its type, and anything else, such as a tool call, as JSON. */
function textOf(content: unknown): string {
  if (typeof content === 'string') return content;
  if (Array.isArray(content)) return content.map(textOf).filter(Boolean).join('\n');
  if (!isObject(content)) return '';
  const { role, type, text, refusal, tool_calls: toolCalls } = content;
  if (role) return textOf([content.content, refusal, toolCalls]);
  if (typeof text === 'string') return text;
  return typeof type === 'string' && MEDIA_TYPE.test(type) ? `[${type}]` : JSON.stringify(content);
}

/** Each message under its role. Empty if the request has no text. */
export function requestText({ system, instructions, messages, input }: JsonObject): string {
  return [{ role: 'system', content: system ?? instructions }, messages ?? input]
    .flat()
    .flatMap((message) => {
      const role = asText(asObject(message)?.role);
      const text = textOf(message);
      return text ? (role ? `${role}:\n${text}` : text) : [];
    })
    .join('\n\n');
}

/** Empty if the reply has no text, as for embeddings. */
export function replyText({ choices, output, content }: JsonObject): string {
  if (!Array.isArray(choices)) return textOf(output ?? content);
  return textOf(
    choices.map((choice) => ({ role: 'assistant', ...asObject(asObject(choice)?.message) })),
  );
}

// Turns a conversation into a prompt that the model's provider accepts.
import type {
  LanguageModelV3,
  LanguageModelV3Message,
  LanguageModelV3Prompt,
  LanguageModelV3ToolResultPart,
} from '@ai-sdk/provider';
import { asObject } from '../../../run/json';
import { parseJson } from '../json';
import { familyOf, isClaude } from './family';
import { filePartOf, supportedUrlsOf } from './files';
import { invalidField } from './parse';
import { providerOptionsOf, withCallSignaturesRestored } from './signatures';
import type { AssistantPart, InputPart, TextPart, Turn } from './types';

type AssistantContent = Extract<LanguageModelV3Message, { role: 'assistant' }>['content'];
type ToolTurn = Extract<Turn, { role: 'tool' }>;

const CACHE_POINT = {
  anthropic: { cacheControl: { type: 'ephemeral' } },
  bedrock: { cachePoint: { type: 'default' } },
};

export function textPart(text: string): TextPart {
  return { type: 'text', text };
}

function textOf(parts: InputPart[]): string {
  return parts.flatMap((part) => (part.type === 'text' ? part.text : [])).join('\n\n');
}

/** Anthropic and Bedrock reject a blank text block. */
function isBlank(part: InputPart | AssistantPart): boolean {
  return part.type === 'text' && part.text.trim() === '';
}

/** Gemini wants a reply's parallel calls in one message, and the responses API lists them apart. */
export function mergeAssistantTurns(turns: Turn[]): Turn[] {
  const merged: Turn[] = [];
  for (const turn of turns) {
    const last = merged.at(-1);
    if (turn.role !== 'assistant') merged.push(turn);
    else if (last?.role !== 'assistant') merged.push({ ...turn, parts: [...turn.parts] });
    else {
      for (const part of turn.parts) last.parts.push(part);
      last.isCachePoint ||= turn.isCachePoint;
    }
  }
  return merged;
}

/** Most providers take only text from a tool, so its files follow the results as a user's turn. */
function withToolFilesAsUserTurns(turns: Turn[]): Turn[] {
  let pending: Turn[] = [];
  return turns.flatMap((turn, index) => {
    if (turn.role !== 'tool') return [turn];
    const files = turn.parts.filter((part) => part.type === 'file');
    if (files.length > 0) {
      const caption = textPart(`Files from tool call ${turn.callId}:`);
      pending.push({ role: 'user', parts: [caption, ...files] });
    }
    if (turns[index + 1]?.role === 'tool') return [turn];
    const withFiles = [turn, ...pending];
    pending = [];
    return withFiles;
  });
}

/** For a request in which the provider would refuse or lose tool calls and their results. */
export function withToolUseAsText(turns: Turn[]): Turn[] {
  return turns.map((turn): Turn => {
    if (turn.role === 'tool') {
      const caption = `${turn.isError ? 'Error from' : 'Result of'} tool call ${turn.callId}:`;
      return { ...turn, role: 'user', parts: [textPart(caption), ...turn.parts] };
    }
    if (turn.role !== 'assistant') return turn;
    const parts = turn.parts.map((part) =>
      part.type === 'tool-call'
        ? textPart(`Tool call ${part.id}: ${part.name}(${part.arguments})`)
        : part,
    );
    return { ...turn, parts };
  });
}

function assistantContent(parts: AssistantPart[], idOf: (id: string) => string): AssistantContent {
  return withCallSignaturesRestored(parts.filter((part) => !isBlank(part))).map((part) => {
    if (part.type === 'text') return textPart(part.text);
    if (part.type === 'thinking') {
      const providerOptions = providerOptionsOf(part.signatures);
      return { type: 'reasoning', text: part.text, providerOptions };
    }
    return {
      type: 'tool-call',
      toolCallId: idOf(part.id),
      toolName: part.name,
      // An app returns a model's malformed call with an error, and providers take only an object.
      input: asObject(parseJson(part.arguments || '{}')) ?? { invalidArguments: part.arguments },
      providerOptions: providerOptionsOf({ thoughtSignature: part.thoughtSignature }),
    };
  });
}

export async function promptOf(
  turns: Turn[],
  model: LanguageModelV3,
): Promise<LanguageModelV3Prompt> {
  const supportedUrls = await supportedUrlsOf(model);
  const isOpenAi = familyOf(model) === 'openai';
  const idOf = (id: string): string => (isClaude(model) ? id.replace(/[^\w-]/g, '_') : id);
  const toolNames = new Map<string, string>();

  function resultOf({ callId, parts, isError, field }: ToolTurn): LanguageModelV3ToolResultPart {
    const toolName = toolNames.get(callId);
    if (toolName === undefined) throw invalidField(field, 'no earlier tool call has this id');
    // Only Anthropic's API has a flag for a tool's failure.
    const prefix = isError && familyOf(model) !== 'anthropic' ? 'Error: ' : '';
    const output = {
      type: isError ? 'error-text' : 'text',
      value: prefix + textOf(parts),
    } as const;
    return { type: 'tool-result', toolCallId: idOf(callId), toolName, output };
  }

  function messageOf(turn: Turn): LanguageModelV3Message | undefined {
    if (turn.role === 'tool') return { role: 'tool', content: [resultOf(turn)] };
    if (turn.role === 'system') {
      return turn.parts.every(isBlank)
        ? undefined
        : { role: 'system', content: textOf(turn.parts) };
    }
    if (turn.role === 'user') {
      const parts = turn.parts.every(isBlank) ? turn.parts : turn.parts.filter((p) => !isBlank(p));
      const content = parts.map((part) =>
        part.type === 'text' ? textPart(part.text) : filePartOf(part, supportedUrls),
      );
      return { role: 'user', content };
    }
    for (const part of turn.parts) if (part.type === 'tool-call') toolNames.set(part.id, part.name);
    const content = assistantContent(turn.parts, idOf);
    // Thinking alone, from a reply that was cut off, would reach the provider as an empty message.
    const isEmpty = content.every(({ type }) => type === 'reasoning');
    return isEmpty ? undefined : { role: 'assistant', content };
  }

  // Only OpenAI's API takes a system message in mid-conversation on every model.
  const isMovedFirst = (turn: Turn): boolean => !isOpenAi && turn.role === 'system';
  const ordered = [...turns.filter(isMovedFirst), ...turns.filter((turn) => !isMovedFirst(turn))];
  const prompt: LanguageModelV3Prompt = [];
  for (const turn of withToolFilesAsUserTurns(mergeAssistantTurns(ordered))) {
    let message = messageOf(turn);
    if (!message) continue;
    const last = prompt.at(-1);
    // Gemini wants the results of parallel calls in one message.
    if (message.role === 'tool' && last?.role === 'tool') {
      last.content.push(...message.content);
      message = last;
    } else if (isOpenAi && message.role === 'system' && last?.role === 'system') {
      // Some chat templates allow only one system message.
      last.content += `\n\n${message.content}`;
    } else {
      prompt.push(message);
    }
    if (turn.isCachePoint && isClaude(model)) message.providerOptions = CACHE_POINT;
  }
  return prompt;
}

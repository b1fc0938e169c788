// Reads the result of `doGenerate`.
import type { LanguageModelV3, LanguageModelV3GenerateResult as Result } from '@ai-sdk/provider';
import { randomUUID } from 'node:crypto';
import { asObject, asText, type JsonObject } from '../../../run/json';
import { ProviderError, type ReplySummary } from '../../types';
import { objectsIn, parseJson } from '../json';
import { finishOfReason, summarizeReply } from '../summarize';
import { splitThinking } from '../thinking';
import { clampUsage } from '../usage';
import { invalidField } from './parse';
import { textPart } from './prompt';
import { signaturesIn } from './signatures';
import type { Answer, AssistantPart, Call } from './types';

export function newId(prefix: string): string {
  return prefix + randomUUID().replaceAll('-', '');
}

function partsOf({ content }: Result): AssistantPart[] {
  const parts: AssistantPart[] = [];
  for (const part of content) {
    const last = parts.at(-1);
    const signatures = signaturesIn(part.providerMetadata);
    if (part.type === 'text') {
      // Many apps read only one text part.
      if (last?.type === 'text') last.text += part.text;
      else if (part.text !== '') parts.push(textPart(part.text));
    } else if (part.type === 'reasoning') {
      const isEmpty = part.text === '' && !Object.values(signatures).some(Boolean);
      if (!isEmpty) parts.push({ type: 'thinking', text: part.text, signatures });
    } else if (part.type === 'tool-call' && !part.providerExecuted) {
      parts.push({
        type: 'tool-call',
        id: part.toolCallId || newId('call_'),
        name: part.toolName,
        arguments: part.input || '{}',
        thoughtSignature: signatures.thoughtSignature,
      });
    } else if (part.type === 'file') {
      throw invalidField(
        'model',
        `it replied with a file (${part.mediaType}), which cannot be translated`,
      );
    }
  }
  return parts;
}

function summarizeResult({ finishReason, usage, content }: Result): ReplySummary | undefined {
  const { unified, raw } = finishReason;
  if (unified === 'other' && raw === undefined && content.length === 0) return undefined;
  const isComplete =
    unified === 'stop' || unified === 'tool-calls' || (unified === 'other' && !raw);
  return {
    finish:
      unified === 'content-filter'
        ? 'refused'
        : (finishOfReason(raw) ?? (isComplete ? 'stop' : 'unfinished')),
    usage: clampUsage({
      inputTokens: usage.inputTokens.total,
      cachedInputTokens: usage.inputTokens.cacheRead,
      cacheWriteTokens: usage.inputTokens.cacheWrite,
      outputTokens: usage.outputTokens.total,
      reasoningTokens: usage.outputTokens.reasoning,
    }),
  };
}

function withThinkingSeparated(answer: Answer): Answer {
  const index = answer.parts.findIndex(({ type }) => type === 'text');
  const part = answer.parts[index];
  if (part?.type !== 'text') return answer;
  const split = splitThinking(part.text);
  if (split.answer === part.text || (split.isUnclosed && answer.stopSequence)) return answer;
  const separated: AssistantPart[] = [];
  if (split.thinking) separated.push({ type: 'thinking', text: split.thinking, signatures: {} });
  if (split.answer) separated.push(textPart(split.answer));
  return {
    ...answer,
    parts: answer.parts.toSpliced(index, 1, ...separated),
    finish: split.isUnclosed && answer.finish !== 'refused' ? 'unfinished' : answer.finish,
  };
}

/** A model that is only asked for JSON, and not held to it, often puts it in a code fence. */
function withoutFence(part: AssistantPart): AssistantPart {
  if (part.type !== 'text') return part;
  const inner = /^```(?:json)?([^]*)```$/.exec(part.text.trim())?.[1]?.trim();
  return inner && parseJson(inner) !== undefined ? textPart(inner) : part;
}

function refusalIn(body: JsonObject): string | undefined {
  return asText(asObject(objectsIn(body.choices)[0]?.message)?.refusal);
}

export function answerOf(result: Result, call: Call, model: LanguageModelV3): Answer {
  const body = asObject(result.response?.body) ?? {};
  // The library loses a chat reply's refusal, its errors, and reasoning that only the total shows.
  const summary = 'choices' in body ? summarizeReply('chat', body) : summarizeResult(result);
  if (!summary) {
    throw new ProviderError(
      'The provider answered with status 200, but failed to produce a reply',
      {
        isTransient: true,
        status: 200,
      },
    );
  }
  let parts = partsOf(result);
  const refusal = refusalIn(body);
  if (refusal && !parts.some(({ type }) => type === 'text')) parts.push(textPart(refusal));
  const firstCall = parts.find(({ type }) => type === 'tool-call');
  // Gemini and some other servers cannot be told to make one call at a time.
  if (call.parallelToolCalls === false) {
    parts = parts.filter((part) => part.type !== 'tool-call' || part === firstCall);
  }
  const isComplete = summary.finish === 'stop' || summary.finish === 'tool-calls';
  const { anthropic, bedrock } = result.providerMetadata ?? {};
  const answer = withThinkingSeparated({
    model: asText(result.response?.modelId) ?? asText(body.modelVersion) ?? model.modelId,
    parts,
    finish: isComplete ? (firstCall ? 'tool-calls' : 'stop') : summary.finish,
    stopSequence: asText((anthropic ?? bedrock)?.stopSequence),
    usage: summary.usage,
  });
  return call.json ? { ...answer, parts: answer.parts.map(withoutFence) } : answer;
}

// A request and its reply, independent of the client's API and of the provider.
import type { LanguageModelV3CallOptions, LanguageModelV3ToolChoice } from '@ai-sdk/provider';
import type { JsonObject } from '../../../run/json';
import type { ReplySummary, TokenUsage } from '../../types';
import type { Signatures } from './signatures';

export interface TextPart {
  type: 'text';
  text: string;
}

export interface FilePart {
  type: 'file';
  /** A data URL, or an address for the provider to fetch. */
  url: string;
  /** Used if the URL does not give one. */
  mediaType: string;
  filename?: string;
  /** Its place in the request, for errors. */
  field: string;
}

export interface ThinkingPart {
  type: 'thinking';
  text: string;
  signatures: Signatures;
}

export interface ToolCallPart {
  type: 'tool-call';
  id: string;
  name: string;
  /** As the model wrote them, so not always valid JSON. */
  arguments: string;
  /** Gemini's. */
  thoughtSignature?: string;
}

export type InputPart = TextPart | FilePart;
export type AssistantPart = TextPart | ThinkingPart | ToolCallPart;

export type Turn = (
  | { role: 'system'; parts: TextPart[] }
  | { role: 'user'; parts: InputPart[] }
  | { role: 'assistant'; parts: AssistantPart[] }
  | { role: 'tool'; parts: InputPart[]; callId: string; isError?: boolean; field: string }
) & {
  /** The client asked to cache the prompt up to here. */
  isCachePoint?: boolean;
};

export const EFFORTS = ['none', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max'] as const;
export type Effort = (typeof EFFORTS)[number];

export interface Reasoning {
  /** Default: as the model does by itself. */
  isOn?: boolean;
  effort?: Effort;
  budgetTokens?: number;
}

interface FunctionTool {
  name: string;
  description?: string;
  parameters?: JsonObject;
  strict?: boolean;
}

export interface JsonFormat {
  /** Default: any JSON object. */
  schema?: JsonObject;
  name?: string;
  description?: string;
  strict?: boolean;
}

export interface Call {
  turns: Turn[];
  /** `maxOutputTokens` includes thinking, as it does in all three APIs. */
  settings: Pick<
    LanguageModelV3CallOptions,
    | 'maxOutputTokens'
    | 'temperature'
    | 'topP'
    | 'topK'
    | 'presencePenalty'
    | 'frequencyPenalty'
    | 'seed'
    | 'stopSequences'
  >;
  tools: FunctionTool[];
  toolChoice?: LanguageModelV3ToolChoice;
  /** Default: true. */
  parallelToolCalls?: boolean;
  json?: JsonFormat;
  reasoning: Reasoning;
}

export interface Answer {
  model: string;
  parts: AssistantPart[];
  finish: ReplySummary['finish'];
  stopSequence?: string;
  usage?: TokenUsage;
}

import type { IncomingHttpHeaders } from 'node:http';

export interface ModelRequest {
  /** The wire format, so Azure and Ollama are `openai`. */
  vendor: 'openai' | 'anthropic' | 'google' | 'bedrock';
  api: 'chat' | 'responses' | 'messages' | 'generateContent' | 'converse' | 'embeddings' | 'models';
  path: string;
  query: Record<string, string>;
  headers: IncomingHttpHeaders;
  /** The parsed JSON, or the text if it is not JSON. */
  body: any;
  model: string;
  /** All prompt text, with system text and tool results, joined by line breaks. */
  text: string;
  /** The names of the tools on offer. */
  tools: string[];
  toolResults: ToolResult[];
  /** `aborted`: the connection closed before the reply was sent. */
  state: 'open' | 'answered' | 'failed' | 'aborted';
  /** What `respond` returned, or the failure with which the server refused the request. */
  reply?: Reply;
  /** The body that was sent, with its generated ids and usage. */
  response?: any;
}

export interface ToolResult {
  id: string;
  text: string;
}

/** `input` includes `cached` and `output` includes `reasoning`, whatever the vendor's format. */
interface Usage {
  input: number;
  cached: number;
  output: number;
  reasoning: number;
}

/** An embeddings request uses only `usage` and `model`. A list of models uses nothing. */
export interface Answer {
  text?: string;
  /** Sent as separate content parts, in chat completions too. */
  parts?: string[];
  /** OpenAI's formats send string `arguments` as they are, so they can be invalid JSON. */
  toolCalls?: { name: string; arguments?: object | string; id?: string }[];
  refusal?: string;
  finish?: 'length';
  thinking?: string;
  /** Default: counts that vary by call. A count left out is 0. `null` sends no usage. */
  usage?: Partial<Usage> | null;
  /** Default: the requested model. */
  model?: string;
}

export type Reply =
  | string
  | ({ delayMs?: number; headers?: Record<string, string> } & (
      | Answer
      | { status: number; message?: string; code?: string }
      | { errorIn200: string | true }
      | { raw: string; contentType?: string; status?: number }
      | { breakConnection: 'before' | 'mid-body' }
    ));

/** `index` is the request's position in `requests`. Refused requests do not reach this function. */
export type Respond = (request: ModelRequest, index: number) => Reply | Promise<Reply>;

/** An answer with its defaults filled in. */
export interface FullAnswer extends Pick<Answer, 'refusal' | 'finish' | 'thinking'> {
  texts: string[];
  asParts: boolean;
  toolCalls: NonNullable<Answer['toolCalls']>;
  usage: Usage | null;
  model: string;
}

interface Prompt {
  texts: string[];
  tools?: string[];
  toolResults?: ToolResult[];
}

export interface Vendor {
  name: ModelRequest['vendor'];
  requestIdHeader: string;
  key(request: ModelRequest): string | undefined;
  error(status: number, message: string, code?: string): Failure;
}

interface Failure {
  body: object;
  headers?: Record<string, string>;
}

export interface Endpoint {
  vendor: Vendor;
  api: ModelRequest['api'];
  /** Matches the end of the path. Its first group, if any, is the model. */
  path: RegExp;
  /** Throws the vendor's message for a malformed request. */
  read(request: ModelRequest): Prompt;
  write(answer: FullAnswer, request: ModelRequest): object;
  /** Default: the vendor's body for a 500. */
  errorIn200?(message: string, request: ModelRequest): object;
}

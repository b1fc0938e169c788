// A model seat's MCP servers, as a run pins them. Their texts, but for `cwd`, may hold `${NAME}`.

interface ToolServerSettings {
  name: string;
  /** The tools that are offered, where `*` stands for any text. Default: all. */
  allow?: string[];
  /** The tools with an effect that a run may call although it is not live. Default: none. */
  allowInSandbox?: string[];
}

export interface StdioToolServer extends ToolServerSettings {
  command: string;
  args: string[];
  env: Record<string, string>;
  /** An absolute path. */
  cwd: string;
}

export interface HttpToolServer extends ToolServerSettings {
  url: string;
  headers: Record<string, string>;
}

export type ToolServer = StdioToolServer | HttpToolServer;

export interface SeatTools {
  servers: ToolServer[];
  /** For each model of the seat, and each round. */
  maxCalls: number;
}

/** The `errorCode` of a seat that is absent because a server gave no answer. */
export const TOOL_UNAVAILABLE = 'TOOL_UNAVAILABLE';

/** `*` stands for any text. */
export function matches(pattern: string, name: string): boolean {
  const source = pattern.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '.*');
  return new RegExp(`^${source}$`, 's').test(name);
}

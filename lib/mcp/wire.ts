// What `/mcp` and the stdio relay share. It loads neither the SDK nor the catalog.
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';

export const GET_RUN = 'get_run';

/** Leaves room within the 30 s or 60 s after which most hosts give up. */
export const DEFAULT_WAIT_SECONDS = 25;
export const MAX_WAIT_SECONDS = 300;

export const PARSE_ERROR = -32700;
export const INVALID_REQUEST = -32600;
export const SERVER_ERROR = -32000;

/** Begins the comment with which a streamed answer names the run that it has started. */
export const RUN_COMMENT = 'run ';

export function errorResult(code: string, message: string): CallToolResult {
  return { isError: true, content: [{ type: 'text', text: `${code}: ${message}` }] };
}

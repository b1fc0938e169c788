import type { JsonObject } from '../../run/json';
import type { ModelApi } from '../types';

const ANTHROPIC_TYPES: Record<number, string> = {
  401: 'authentication_error',
  402: 'billing_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
  504: 'timeout_error',
  529: 'overloaded_error',
};

const OPENAI_TYPES: Record<number, string> = {
  402: 'insufficient_quota',
  429: 'rate_limit_error',
};

/** An error in the vendor's format. In both, Convene's own code is at `error.code`. */
export function errorBodyOf(
  api: ModelApi,
  { status, code, message }: { status: number; code: string; message: string },
): JsonObject {
  if (api === 'messages') {
    const type = ANTHROPIC_TYPES[status] ?? (status < 500 ? 'invalid_request_error' : 'api_error');
    return { type: 'error', error: { type, message, code }, request_id: null };
  }
  const type = OPENAI_TYPES[status] ?? (status < 500 ? 'invalid_request_error' : 'server_error');
  return { error: { message, type, param: null, code } };
}

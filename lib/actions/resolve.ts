// Reads a request's variables, just before it is sent.
import type { VariableLookup } from '../config/project-env';
import type { RenderedRequest } from '../records/action';
import { joinParts, requireVariables, resolveHeaders, resolveUrl } from '../remote/variables';
import type { Post } from './post';
import { escapeForJson } from './render';

/** Throws `INVALID_CONFIG` for a variable that is not set, or that does not fit its place. */
export function resolveRequest(request: RenderedRequest, variables: VariableLookup): Post {
  const { url, headers, key, body } = request;
  const parts = [url, ...Object.values(headers), body].flat();
  const read = requireVariables(parts, variables, 'Set it for the worker, then resend.');
  return {
    ...resolveUrl(url, read),
    headers: { ...resolveHeaders(headers, read), 'idempotency-key': key },
    body: joinParts(body, (name) => escapeForJson(read(name))),
  };
}

// Reads a request's variables, just before it is sent. No error quotes a variable's value.
import { whereToSet, type VariableLookup } from '../config/project-env';
import type { Part, RenderedRequest } from '../records/action';
import { URL_AUTHORITY } from '../scenario/panels/action-text';
import { mapValues } from '../scenario/values';
import { ConveneError } from '../util/errors';
import type { Post } from './post';
import { escapeForJson, joinParts, percentEncode } from './render';

const invalid = (message: string): ConveneError => new ConveneError('INVALID_CONFIG', message);

/** Throws `INVALID_CONFIG` for a variable that is not set, or that does not fit its place. */
export function resolveRequest(request: RenderedRequest, variables: VariableLookup): Post {
  const { url, headers, key, body } = request;
  const names = [url, ...Object.values(headers), body]
    .flat()
    .flatMap((part) => (typeof part === 'object' && 'variable' in part ? part.variable : []));
  const missing = [...new Set(names)].filter((name) => variables(name) === undefined);
  if (missing.length > 0) {
    const problems = missing.map((name) => `${name} is not set ${whereToSet(name)}.`);
    throw invalid(`${problems.join(' ')} Set it for the worker, then resend.`);
  }

  const read = (name: string): string => variables(name)!.trim();
  function readForHeader(name: string): string {
    if (/^[ -~]*$/.test(read(name))) return read(name);
    throw invalid(`${name} is used in a header, so it must be one line of ASCII text.`);
  }
  return {
    ...resolveUrl(url, read),
    headers: {
      ...mapValues(headers, (parts) => joinParts(parts, readForHeader)),
      'idempotency-key': key,
    },
    body: joinParts(body, (name) => escapeForJson(read(name))),
  };
}

function resolveUrl(parts: Part[], read: (name: string) => string): Pick<Post, 'origin' | 'path'> {
  let url = '';
  for (const part of parts) {
    if (typeof part === 'object' && 'value' in part && !/^https?:\/\/[^/\\?#]+[/?]/i.test(url))
      throw invalid(`In ${joinParts(parts)}, a value of the case would be a part of the host.`);
    url += joinParts([part], (name) =>
      url.includes('?') ? percentEncode(read(name)) : read(name),
    );
  }
  return splitUrl(url, joinParts(parts));
}

/** `name` stands for the URL in an error. */
export function splitUrl(url: string, name: string): Pick<Post, 'origin' | 'path'> {
  const [authority] = URL_AUTHORITY.exec(url) ?? [];
  if (!authority || !URL.canParse(authority) || url.includes('#'))
    throw invalid(`${name} must be an http:// or https:// URL, without a user name or a "#".`);
  // The URL parser is not given the path, because it would resolve an encoded "..".
  const path = percentEncode(url.slice(authority.length), /[^!-~]/gu);
  return { origin: new URL(authority).origin, path: path.startsWith('/') ? path : `/${path}` };
}

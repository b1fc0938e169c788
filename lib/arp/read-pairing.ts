// Reads a proposal or a token in any form that people hand over. Nothing is verified here.
import type { z } from 'zod';
import { asObject, isObject, type JsonObject } from '../run/json';
import { parseStrictJson } from '../run/strict-json';
import { formatPath } from '../scenario/values';
import { ConveneError, messageOf } from '../util/errors';
import { proposalSchema, tokenOf, tokenSchema, type ConnectionToken } from './token';

const invalid = (message: string): ConveneError => new ConveneError('VALIDATION_ERROR', message);

/** `text` is a link with `?invitation=` or `#`, a bare base64url payload, or JSON. */
export function readPairing(text: string): ConnectionToken {
  const document = parseDocument(text.trim());
  // The API and `--json` wrap a token in these.
  const wrapper = asObject(document.connection) ?? document;
  if (isObject(wrapper.token)) return readToken(wrapper);
  const proposal = asObject(document.proposal) ?? document;
  if ('proposal_id' in proposal) return tokenOf(parse(proposalSchema, proposal, 'invitation'));
  return parse(tokenSchema, document, 'token');
}

/** Reads `{token}`. */
export function readToken(wrapper: JsonObject): ConnectionToken {
  refuseAmendment(wrapper);
  return parse(tokenSchema, wrapper.token, 'token');
}

function parseDocument(text: string): JsonObject {
  const json = text.startsWith('{') ? text : Buffer.from(payloadIn(text), 'base64url').toString();
  if (!json.startsWith('{')) {
    throw invalid('That is not an invitation or a token. Give its link, its payload or its JSON.');
  }
  try {
    return parseStrictJson(json) as JsonObject;
  } catch (error) {
    throw invalid(`The invitation or token is cut off or damaged: ${messageOf(error)}`);
  }
}

function payloadIn(text: string): string {
  // Mail programs break long lines, and put links in angle brackets.
  const joined = text.replace(/\s+/g, '').replace(/^<|>$/g, '');
  const [, payload = ''] =
    /[?&#]invitation=([\w-]+)/.exec(joined) ??
    /#([\w-]+)/.exec(joined) ??
    /^([\w-]+)=*$/.exec(joined) ??
    [];
  return payload;
}

function parse<Value>(schema: z.ZodType<Value>, value: unknown, name: string): Value {
  refuseAmendment(value);
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const { path, message } = parsed.error.issues[0]!;
  const field = formatPath(path as (string | number)[]);
  throw invalid(`The ${name} is not valid: ${field && `${field}: `}${message}.`);
}

function refuseAmendment(document: unknown): void {
  if (!asObject(document)?.audience_amendment) return;
  throw invalid(
    'An audience_amendment, which grants in both directions at once, is not supported. ' +
      'Pair without it, and make a second connection for the other direction.',
  );
}

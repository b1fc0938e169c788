// The API's validation errors name a request's fields, and a command's user typed flags.
import { ApiError } from '../../../lib/client/http';

const FLAGS: Record<string, string> = {
  'body.domain': 'DOMAIN',
  'body.url': '--url',
  'body.name': '--name',
  'body.description': '--description',
  'body.audience': 'DID',
  'body.obligations': '--obligations',
  'body.purpose': '--purpose',
  'body.expiresIn': '--expires-in',
  'body.replaces': '--replaces',
  'body.reason': '--reason',
};

export function rethrowWithFlags(error: unknown): never {
  if (!(error instanceof ApiError) || error.code !== 'VALIDATION_ERROR') throw error;
  const problems = error.metadata?.errors as { field: string; message: string }[] | undefined;
  if (!Array.isArray(problems) || !problems.every(({ field }) => field)) throw error;
  const summary = problems.map(({ field, message }) => `${flagOf(field)}: ${message}`).join('; ');
  throw new ApiError(error.status, error.code, summary, error.metadata);
}

/** `body.obligations.0.type` becomes `--obligations, item 1, type`. */
function flagOf(field: string): string {
  const [part, name, index, ...keys] = field.split('.');
  const flag = FLAGS[`${part}.${name}`];
  if (!flag) return field;
  return index === undefined ? flag : [flag, `item ${Number(index) + 1}`, ...keys].join(', ');
}

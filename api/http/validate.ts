import { z } from 'zod';
import { ConveneError } from '../../lib/util/errors';
import { didYouMean } from '../../lib/util/nearest-name';

type Issue = z.core.$ZodRawIssue;

function formatIssue(issue: Issue): string | undefined {
  if (issue.code === 'invalid_type' && issue.input === undefined) {
    return `is required (${issue.expected})`;
  }
  if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
    const known = Object.keys(issue.inst.shape);
    const unknown = issue.keys.map((key) => `unknown field "${key}"${didYouMean(key, known)}`);
    return `${unknown.join(', ')}; allowed: ${known.join(', ')}`;
  }
  return undefined;
}

/** Parses one part of a request, or throws a 400 that names each bad field and what it allows. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  part: 'path' | 'query' | 'body' | 'headers',
): z.output<Schema> {
  const parsed = schema.safeParse(value, { error: formatIssue });
  if (parsed.success) return parsed.data;
  throw validationError(
    parsed.error.issues.map(({ path, message }) => ({
      field: [part, ...path.map(String)].join('.'),
      message,
    })),
  );
}

export function validationError(problems: { field: string; message: string }[]): ConveneError {
  const errors = problems.slice(0, 20);
  const summary = errors.map(({ field, message }) => `${field}: ${message}`).join('; ');
  return new ConveneError('VALIDATION_ERROR', summary, { metadata: { errors } });
}

// The texts of a panel's `then`, which mix the author's words, `${NAME}` and `{{ CEL }}`.
import { randomUUID } from 'node:crypto';
import { VARIABLE_REFERENCE } from '../variables';
import { fillText } from './rules';

export type Token = string | { variable: string } | { expression: string };

/** A URL up to the character that ends its host and port. It has no user name. */
export const URL_AUTHORITY = /^https?:\/\/[^/\\?#@\s]+(?=[/?]|$)/i;

/** The characters that may stand before an expression in a key, unless it is the first. */
export const KEY_SEPARATORS = '-_.:/|';

export const isExpression = (token: Token): token is { expression: string } =>
  typeof token === 'object' && 'expression' in token;

/** A `${NAME}` inside an expression belongs to the expression. No token is an empty string. */
export function tokenize(text: string): Token[] {
  const marker = randomUUID();
  const expressions: string[] = [];
  const marked = fillText(text, (source) => {
    expressions.push(source);
    return marker;
  });
  return marked
    .split(marker)
    .flatMap((between, i): Token[] => [
      ...(i > 0 ? [{ expression: expressions[i - 1]! }] : []),
      ...between.split(VARIABLE_REFERENCE).map((each, j) => (j % 2 ? { variable: each } : each)),
    ])
    .filter((token) => token !== '');
}

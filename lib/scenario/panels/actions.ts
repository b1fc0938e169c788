// A panel file's `then`: its definition, and its mistakes.
import type { JsonObject } from '../../run/json';
import type { ActionDefinition, OutcomeDefinition } from '../../run/panel/definition';
import { errorIn, warningIn, type Finding } from '../problem';
import { entriesOf, quote } from '../values';
import { isExpression, KEY_SEPARATORS, tokenize, URL_AUTHORITY, type Token } from './action-text';
import { checkPlaceholders, under, unknownOutcome } from './check-panel';
import type { PanelFile } from './format';

type ActionEntries = NonNullable<PanelFile['then']>;

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const SECRET_HEADER = /^(authorization|cookie|(x-)?api-?key)$/;
const RESERVED_HEADERS = [
  ...['accept-encoding', 'connection', 'content-encoding', 'content-length', 'expect', 'host'],
  ...['keep-alive', 'proxy-authorization', 'te', 'trailer', 'transfer-encoding', 'upgrade'],
  'x-convene-mode',
];

const isVariable = (token?: Token): boolean => typeof token === 'object' && 'variable' in token;
const literalText = (tokens: Token[]): string =>
  tokens.filter((token) => typeof token === 'string').join('');
const error = (message: string): Finding[] => [errorIn([], message)];

export function defineActions(entries: ActionEntries): ActionDefinition[] {
  return Object.entries(entries).flatMap(([outcome, actions]) =>
    [actions].flat().map((action) => ({ outcome, ...action })),
  );
}

export function checkActions(
  entries: ActionEntries,
  outcomes: OutcomeDefinition[],
  inputSchema: JsonObject,
): Finding[] {
  return Object.entries(entries).flatMap(([name, actions]) => {
    const chosen = outcomes.filter((each) => each.name === name);
    if (chosen.length === 0) return [errorIn([name], unknownOutcome(name, outcomes))];
    return under(
      [name],
      [
        ...checkPlaceholders(actions, { inputSchema, outcomes: chosen }),
        ...(Array.isArray(actions)
          ? actions.flatMap((action, i) => under([i], checkAction(action)))
          : checkAction(actions)),
      ],
    );
  });
}

function checkAction({ post, headers = {}, key, body }: Omit<ActionDefinition, 'outcome'>) {
  return [
    ...under(['post'], checkUrl('post', tokenize(post.trim()))),
    ...under(['headers'], checkHeaders(headers, '; use "key" instead')),
    ...under(['key'], key === undefined ? [] : checkKey(tokenize(key))),
    ...under(['body'], checkBody(body)),
  ];
}

/** `keyAdvice` ends the error for an Idempotency-Key. */
export function checkHeaders(headers: Record<string, string>, keyAdvice: string): Finding[] {
  const names = Object.keys(headers).map((name) => name.toLowerCase());
  return Object.entries(headers).flatMap(([name, value], i) =>
    under(
      [name],
      names.indexOf(names[i]!) < i
        ? error(`the header ${quote(name)} is given twice`)
        : checkHeader(names[i]!, tokenize(value.trim()), keyAdvice),
    ),
  );
}

/** `key` names the URL in an error. */
export function checkUrl(key: string, tokens: Token[]): Finding[] {
  const text = literalText(tokens);
  if (/[\s\\#]|\{\{/.test(text))
    return error(`${key} must hold no space, backslash, "#" or unclosed "{{"`);

  const firstExpression = tokens.findIndex(isExpression);
  const fixed = firstExpression === -1 ? tokens : tokens.slice(0, firstExpression);
  // "1" is valid as a host, as a part of one, and as a port.
  const sample = fixed.map((token) => (typeof token === 'string' ? token : '1')).join('');
  const start = isVariable(tokens[0]) ? `http://host${sample.replace(/^1(:\/\/)?/, '')}` : sample;
  const [authority] = URL_AUTHORITY.exec(start) ?? [];
  if (firstExpression !== -1 && (authority === start || /^\w*(:\/*)?$/.test(start)))
    return error(
      'a case must not choose the scheme, host or port: put {{ }} after the "/" that follows them',
    );
  if (/^https?:\/\/[^/?]*@/i.test(start))
    return error(`${key} must hold no user name or password; use the authorization header`);
  return authority && (fixed.some(isVariable) || URL.canParse(authority))
    ? []
    : error(`${key} must be an http:// or https:// URL, or start with a \${NAME} that holds one`);
}

function checkHeader(name: string, tokens: Token[], keyAdvice: string): Finding[] {
  const text = literalText(tokens);
  if (!HEADER_NAME.test(name)) return error(`${quote(name)} is not a valid header name`);
  if (name === 'idempotency-key') return error(`Convene sets Idempotency-Key${keyAdvice}`);
  if (RESERVED_HEADERS.includes(name)) return error(`Convene sets the header ${name} itself`);
  if (/[^ -~]/.test(text)) return error(`the header ${name} must be one line of ASCII text`);
  if (name === 'content-type' && !(tokens.length === 1 && JSON_TYPE.test(text)))
    return error('the body is sent as JSON, so content-type must be a JSON type');
  if (!SECRET_HEADER.test(name) || tokens.some(isVariable)) return [];
  return [warningIn([], `${name} is stored with every run as written; give a secret as \${NAME}`)];
}

function checkKey(tokens: Token[]): Finding[] {
  if (tokens.some(isVariable))
    return error('key must hold no ${NAME}, because it must be the same in every attempt');
  const first = tokens.findIndex(isExpression);
  if (first === -1)
    return [warningIn([], 'key has no {{ }}, so a receiver takes every later run for a repeat')];
  const isAmbiguous = tokens.some((token, i) => {
    const before = tokens[i - 1];
    const isSeparated = typeof before === 'string' && KEY_SEPARATORS.includes(before.at(-1)!);
    return i > first && isExpression(token) && !isSeparated;
  });
  return isAmbiguous
    ? error(`two cases could get one key; put one of ${KEY_SEPARATORS} before each further {{ }}`)
    : [];
}

function checkBody(value: unknown): Finding[] {
  if (typeof value === 'string')
    return literalText(tokenize(value)).includes('${')
      ? error('body must write a variable as ${NAME}')
      : [];
  return entriesOf(value).flatMap(([key, each]) =>
    under(
      [key],
      // YAML reads an unquoted {{ x }} as a map whose key is a map.
      /^\{|\{\{|\$\{/.test(`${key}`)
        ? error('a name in body cannot be computed; a value that starts with {{ needs quotes')
        : checkBody(each),
    ),
  );
}

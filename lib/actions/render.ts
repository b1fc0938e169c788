// Evaluates an action's templates over a case, and escapes each value for its place. Variables are
// left for `resolve.ts`.
import { createHash } from 'node:crypto';
import type { Action, Part, RenderedRequest } from '../records/action';
import { joinParts, percentEncode } from '../remote/variables';
import { isObject } from '../run/json';
import type { ActionDefinition } from '../run/panel/definition';
import { fieldsInCommitment, reasonInCommitment, type PanelResult } from '../run/panel/result';
import type { StoredRun } from '../run/record';
import { isExpression, tokenize } from '../scenario/panels/action-text';
import { celEvaluator, celMessage } from '../scenario/panels/cel';
import { decisionVariables } from '../scenario/panels/rules';
import { mapValues } from '../scenario/values';
import { ConveneError } from '../util/errors';

type Evaluate = (source: string) => unknown;

const NOT_IN_HEADER = /[^ -~]|%|^ | $/gu;
const NOT_IN_KEY = /[^!-~]|[%",\\]/gu;
/** The limit of common payment APIs. */
const MAX_KEY_LENGTH = 255;

/** Throws `COMPILATION_ERROR` if a template cannot be evaluated for this run. */
export function renderAction(run: StoredRun, position: number): RenderedRequest {
  const { runId, firstRunId = runId, plan } = run.header;
  const { scenarioRef, title, inputs, panel } = plan.scenario!;
  const decision = decisionOf(run);
  const { outcome, fields, basis, reason, review } = decision;
  return renderRequest(panel!.actions![position]!, decisionVariables(run.header, decision), {
    // A failed run can be retried twice, and its case must still be acted on once.
    key: `${firstRunId}-${position + 1}`,
    body: {
      runId,
      scenarioRef,
      title,
      inputs,
      decision: { outcome, fields, basis, reason, review },
    },
  });
}

function decisionOf({ progress }: StoredRun): PanelResult {
  const { action, reasons, ...decision } = progress.decision!;
  const [reason = ''] = reasons;
  return {
    ...decision,
    outcome: action,
    // A terminated workflow may have stored its Commitment without the count.
    fields: decision.fields ?? fieldsInCommitment(reason),
    reason: reasonInCommitment(reason),
  } as PanelResult;
}

export function renderRequest(
  { post, headers = {}, key, body }: Omit<ActionDefinition, 'outcome'>,
  variables: object,
  defaults: { key: string; body: unknown },
): RenderedRequest {
  const evaluate = celEvaluator(variables);
  return {
    url: within('post', () => renderUrl(post, evaluate)),
    headers: Object.fromEntries(
      Object.entries(headers).map(([name, text]) => [
        name.toLowerCase(),
        within(`the header ${name}`, () =>
          renderText(text.trim(), evaluate, (value) => percentEncode(value, NOT_IN_HEADER)),
        ),
      ]),
    ),
    key: key === undefined ? defaults.key : within('key', () => renderKey(key, evaluate)),
    body:
      body === undefined
        ? [{ value: JSON.stringify(defaults.body) }]
        : within('body', () => renderJson(body, evaluate)),
  };
}

function within<Result>(place: string, render: () => Result): Result {
  try {
    return render();
  } catch (cause) {
    const message = `In the action, ${place} cannot be evaluated: ${celMessage(cause)}`;
    throw new ConveneError('COMPILATION_ERROR', message, { cause });
  }
}

const textOf = (value: unknown): string =>
  typeof value === 'string' ? value : JSON.stringify(value);

export const escapeForJson = (text: string): string => JSON.stringify(text).slice(1, -1);

function renderText(text: string, evaluate: Evaluate, escape: (value: string) => string): Part[] {
  return tokenize(text).map((token) =>
    isExpression(token) ? { value: escape(textOf(evaluate(token.expression))) } : token,
  );
}

function renderUrl(post: string, evaluate: Evaluate): Part[] {
  const parts = renderText(post.trim(), evaluate, percentEncode);
  // Marks the values with "#", which neither they nor the author's text can hold. Encoding the
  // dots would not help: many servers resolve "%2E%2E" too.
  const [path = ''] = joinParts(parts, undefined, (value) => `#${value}`).split('?');
  if (path.split('/').some((segment) => /^(?=.*#)#*(\.#*){0,2}$/.test(segment)))
    throw new Error('an empty value, "." or ".." would remove a segment of the path');
  return parts;
}

/** Different values give different keys, since each value can be read back from its key. */
function renderKey(template: string, evaluate: Evaluate): string {
  const tokens = tokenize(template);
  const first = tokens.findIndex(isExpression);
  const pieces = tokens.map((token, i) => {
    if (!isExpression(token)) return percentEncode(token as string, NOT_IN_KEY);
    const value = evaluate(token.expression);
    if (value === null || value === '')
      throw new Error(`${token.expression.trim()} is empty, so other cases would share the key`);
    const text = percentEncode(textOf(value), NOT_IN_KEY);
    if (i === first) return text;
    const separator = (tokens[i - 1] as string).at(-1)!;
    return text.replaceAll(separator, percentEncode(separator, /./g));
  });
  const key = pieces.join('');
  if (key.length <= MAX_KEY_LENGTH) return key;
  // No other key holds "%%".
  const suffix = `%%${createHash('sha256').update(key).digest('hex')}`;
  return key.slice(0, MAX_KEY_LENGTH - suffix.length) + suffix;
}

/** An expression that is a whole string keeps its value's type. */
function renderJson(value: unknown, evaluate: Evaluate): Part[] {
  const list = (open: string, items: Part[][], close: string): Part[] => [
    open,
    ...items.flatMap((item, i) => (i > 0 ? [',', ...item] : item)),
    close,
  ];
  if (Array.isArray(value)) {
    const items = value.map((item) => renderJson(item, evaluate));
    return list('[', items, ']');
  }
  if (isObject(value)) {
    const members = Object.entries(value).map(([name, each]) => [
      `${JSON.stringify(name)}:`,
      ...renderJson(each, evaluate),
    ]);
    return list('{', members, '}');
  }
  if (typeof value !== 'string') return [JSON.stringify(value)];
  const [only, ...others] = tokenize(value.trim());
  if (only && others.length === 0 && isExpression(only))
    return [{ value: JSON.stringify(evaluate(only.expression)) }];
  const parts = renderText(value, evaluate, escapeForJson);
  return [
    '"',
    ...parts.map((part) => (typeof part === 'string' ? escapeForJson(part) : part)),
    '"',
  ];
}

/** The request as the API shows it. */
export function showRequest({ url, headers, key, body }: RenderedRequest): Action['request'] {
  return {
    url: joinParts(url),
    headers: { ...mapValues(headers, (parts) => joinParts(parts)), 'idempotency-key': key },
    body: JSON.parse(joinParts(body)),
  };
}

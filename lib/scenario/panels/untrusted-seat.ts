// What a seat that comes over the API may not do: run code, read a file, or redirect a request.
import { errorIn, isError, prefixPaths, type Finding } from '../problem';
import { quote, valueAt } from '../values';
import type { SeatEntry } from './format';
import { LOOKS_LIKE_PATH, MAX_PROMPT_BYTES } from './seats';
import { readSettings } from './settings';

/** Any other key is refused, so that one added to the file's format is not allowed by default. */
const ALLOWED_KEYS = [
  ...['model', 'prompt', 'fallback', 'settings', 'rules'],
  ...['weight', 'timeout', 'sees'],
];

/** These shape only the reply. A proxy may route by others, such as `api_base` or `metadata`. */
const ALLOWED_SETTINGS = [
  ...['temperature', 'top_p', 'top_k', 'min_p', 'seed', 'stop'],
  ...['max_tokens', 'max_completion_tokens', 'reasoning_effort', 'verbosity', 'response_format'],
  ...['frequency_penalty', 'presence_penalty', 'repetition_penalty'],
  ...['logit_bias', 'logprobs', 'top_logprobs'],
];

/** Some providers put a model's name in the URL's path. */
const UNSAFE_IN_MODEL_NAME = /[^\w.:@+/-]|\.\./;

/** Rules are parsed and checked while the request waits. */
const MAX_RULES_BYTES = 32 * 1024;

const ONLY_IN_FILE = 'can be set only in a panel file';

/** Checks what `entry` has beyond `trusted`, which is the same seat before the change. */
export function checkUntrustedSeat(entry: SeatEntry, trusted: SeatEntry): Finding[] {
  const trustedModels = modelsOf(trusted);
  return [
    ...changedKeys(entry, trusted)
      .filter((key) => !ALLOWED_KEYS.includes(key))
      .map((key) => errorIn([key], `"${key}" ${ONLY_IN_FILE}`)),
    ...checkHeadersKept(entry, trusted),
    ...modelsOf(entry)
      .filter((model) => !trustedModels.includes(model) && UNSAFE_IN_MODEL_NAME.test(model))
      .map((model) => errorIn([], `a model with a name like ${quote(model)} ${ONLY_IN_FILE}`)),
    ...prefixPaths('prompt', checkPrompt(entry.prompt ?? '')),
    ...prefixPaths('rules', checkRules(entry, trusted)),
    ...prefixPaths('settings', checkSettings(entry, trusted)),
  ];
}

const modelsOf = ({ model, fallback }: SeatEntry): string[] => [model ?? [], fallback ?? []].flat();

function changedKeys(value: object, trusted: object | undefined): string[] {
  return Object.entries(value)
    .filter(([key, each]) => JSON.stringify(each) !== JSON.stringify(valueAt(trusted, [key])))
    .map(([key]) => key);
}

/** A header may name a tenant or a sandbox, so its removal also redirects the request. */
function checkHeadersKept({ http, a2a, headers }: SeatEntry, trusted: SeatEntry): Finding[] {
  const isRemoved = (http ?? a2a) && trusted.headers && !headers;
  return isRemoved ? [errorIn(['headers'], '"headers" can be removed only in a panel file')] : [];
}

function checkPrompt(prompt: string): Finding[] {
  if (LOOKS_LIKE_PATH.test(prompt))
    return [errorIn([], `a prompt file ${ONLY_IN_FILE}; send the text of ${quote(prompt)}`)];
  const bytes = Buffer.byteLength(prompt);
  if (bytes <= MAX_PROMPT_BYTES) return [];
  return [errorIn([], `the prompt has ${bytes} bytes, and the limit is ${MAX_PROMPT_BYTES}`)];
}

function checkRules({ rules = [] }: SeatEntry, trusted: SeatEntry): Finding[] {
  const json = JSON.stringify(rules);
  const bytes = Buffer.byteLength(json);
  if (bytes <= MAX_RULES_BYTES || json === JSON.stringify(trusted.rules)) return [];
  return [errorIn([], `the rules have ${bytes} bytes, and the limit is ${MAX_RULES_BYTES}`)];
}

function checkSettings({ settings = {} }: SeatEntry, trusted: SeatEntry): Finding[] {
  const errors = readSettings(settings).findings.filter(isError);
  if (errors.length > 0) return errors;
  const allowed = `a fork may set: ${ALLOWED_SETTINGS.join(', ')}`;
  return changedKeys(settings, trusted.settings)
    .filter((name) => !ALLOWED_SETTINGS.includes(name))
    .map((name) => errorIn([name], `the setting ${quote(name)} ${ONLY_IN_FILE}; ${allowed}`));
}

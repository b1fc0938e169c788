// A model seat's `settings`, as fields of a chat completion request.
import type { JsonObject } from '../../run/json';
import { didYouMean } from '../../util/nearest-name';
import { errorIn, warningIn, type Finding } from '../problem';
import { quote } from '../values';

const SET_BY_PANEL = [
  ...['model', 'messages', 'n', 'stream', 'stream_options'],
  ...['tools', 'tool_choice', 'parallel_tool_calls', 'functions', 'function_call'],
];
const TOKEN_LIMITS = ['max_tokens', 'max_completion_tokens'];
const NUMBERS = [
  ...['temperature', 'top_p', 'top_k', 'min_p', 'seed', 'top_logprobs'],
  ...['frequency_penalty', 'presence_penalty', 'repetition_penalty'],
];
const KNOWN = [
  ...TOKEN_LIMITS,
  ...NUMBERS,
  ...['stop', 'reasoning_effort', 'verbosity', 'response_format', 'logit_bias', 'logprobs'],
  ...['service_tier', 'store', 'metadata', 'user', 'prompt_cache_key', 'safety_identifier'],
];

/** Puts the names in snake case. The findings' paths are relative to `given`. */
export function readSettings(given: JsonObject): { settings: JsonObject; findings: Finding[] } {
  const settings = new Map<string, unknown>();
  const findings = Object.entries(given).flatMap(([key, value]) => {
    const name = key.replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    if (settings.has(name)) return [errorIn([key], `settings has "${name}" twice`)];
    settings.set(name, value);
    return checkSetting(key, name, value);
  });
  return { settings: Object.fromEntries(settings), findings };
}

function checkSetting(key: string, name: string, value: unknown): Finding[] {
  const mustBe = (expected: string): Finding[] => [
    errorIn([key], `settings.${key} must be ${expected}, not ${quote(value)}`),
  ];
  if (SET_BY_PANEL.includes(name))
    return [errorIn([key], `settings.${key} cannot be set: the panel decides it`)];
  if (NUMBERS.includes(name) && typeof value !== 'number') return mustBe('a number');
  if (TOKEN_LIMITS.includes(name) && !(Number.isInteger(value) && Number(value) > 0))
    return mustBe('a whole number above 0');
  if (KNOWN.includes(name)) return [];
  // Endpoints have fields of their own, so only a likely typo is an error.
  const hint = didYouMean(name, KNOWN);
  return hint
    ? [errorIn([key], `unknown setting "${key}"${hint}`)]
    : [warningIn([key], `unknown setting "${key}" is sent as "${name}"`)];
}

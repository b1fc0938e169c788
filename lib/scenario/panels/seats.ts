// Turns an entry of `seats` into its definition, reading the files that it names.
import { statSync } from 'node:fs';
import path from 'node:path';
import {
  CHAIR,
  REMOTE_KINDS,
  type PanelDefinition,
  type SeatDefinition,
} from '../../run/panel/definition';
import { durationMs } from '../../util/duration';
import type { Watch } from '../../util/file-cache';
import { filesIn } from '../../util/folders';
import { didYouMean } from '../../util/nearest-name';
import { readTextFile, TextFileError } from '../../util/text-file';
import { errorIn, prefixPaths, type Finding } from '../problem';
import { resolveIncludePath } from '../reading/document';
import { quote } from '../values';
import type { SeatEntry } from './format';
import { instructionsFor } from './prompt';
import { checkRemoteSeat } from './remote-seat';
import { readSettings } from './settings';

const DEFAULT_TIMEOUT = '2m';
/** A prompt is stored in the run's plan. */
export const MAX_PROMPT_BYTES = 128 * 1024;
/** The name is the seat's sender in the session, and the subject of its token. */
const SEAT_NAME = /^[a-z][\w-]{0,63}$/i;
const PROMPT_FILE = /\.(md|txt)$/i;
/** One line that starts with `./` or `../`, or one word with a prompt file's extension. */
export const LOOKS_LIKE_PATH = /^(\.\.?[/\\].*|\S+\.(md|txt))$/i;

const KEYS_BY_KIND = {
  model: ['prompt', 'fallback', 'settings', 'tools', 'maxToolCalls'],
  rules: [],
  code: ['requirements'],
  http: ['headers'],
  a2a: ['headers'],
  arp: ['resource', 'context'],
} as const;
const KINDS = Object.keys(KEYS_BY_KIND) as SeatDefinition['kind'][];

export interface PanelSource {
  /** The panel file, which the seats' paths are relative to. */
  file: string;
  watch: Watch;
}

/** `seat` is absent if its kind is unclear. The findings' paths are relative to `entry`. */
export function defineSeat(
  name: string,
  entry: SeatEntry,
  panel: Pick<PanelDefinition, 'question' | 'outcomes'>,
  source: PanelSource,
): { seat?: SeatDefinition; findings: Finding[] } {
  const findings = checkName(name);
  const kindFindings = checkKind(name, entry);
  if (kindFindings.length > 0) return { findings: [...findings, ...kindFindings] };

  const { weight = 1, timeout = DEFAULT_TIMEOUT, sees, model, rules, fallback = [] } = entry;
  const common = { name, weight, timeoutMs: durationMs(timeout), sees };
  if (rules) return { seat: { ...common, kind: 'rules', rules }, findings };
  const kind = REMOTE_KINDS.find((each) => entry[each] !== undefined);
  if (kind) {
    const { headers, resource, context } = entry;
    const seat = { ...common, kind, address: entry[kind]!.trim(), headers, resource, context };
    return { seat, findings: [...findings, ...checkRemoteSeat(seat)] };
  }
  if (model) {
    const { prompt, findings: promptFindings } = readPrompt(entry.prompt, source);
    const read = entry.settings && readSettings(entry.settings);
    const seat: SeatDefinition = {
      ...common,
      kind: 'model',
      models: [...new Set([model, fallback].flat())],
      instructions: instructionsFor(panel, prompt),
      settings: read?.settings,
    };
    if (entry.maxToolCalls && entry.tools === undefined)
      findings.push(errorIn(['maxToolCalls'], 'maxToolCalls is for a seat that has tools'));
    findings.push(...promptFindings, ...prefixPaths('settings', read?.findings ?? []));
    return { seat, findings };
  }

  const { code = '', requirements } = entry;
  if (!/\.(py|ts|js)$/.test(code))
    findings.push(errorIn(['code'], `code must be a .py, .ts or .js file, not ${quote(code)}`));
  else findings.push(...checkFile('code', code, source));
  if (requirements && !code.endsWith('.py'))
    findings.push(errorIn(['requirements'], 'requirements is for Python code only'));
  else if (requirements) findings.push(...checkFile('requirements', requirements, source));
  const seat: SeatDefinition = {
    ...common,
    kind: 'code',
    file: resolveIncludePath(source.file, code),
    requirements: requirements && resolveIncludePath(source.file, requirements),
  };
  return { seat, findings };
}

function checkName(name: string): Finding[] {
  if (name.toLowerCase() === CHAIR)
    return [errorIn([], `a seat cannot be named "${name}": the built-in chair has that name`)];
  if (SEAT_NAME.test(name)) return [];
  const rule = 'start with a letter, and have at most 64 of a-z, A-Z, 0-9, "-" and "_"';
  return [errorIn([], `the seat name ${quote(name)} must ${rule}`)];
}

function checkKind(name: string, entry: SeatEntry): Finding[] {
  const [kind, second] = KINDS.filter((each) => entry[each] !== undefined);
  if (!kind) return [errorIn([], `seat "${name}" needs one of: ${KINDS.join(', ')}`)];
  if (second)
    return [errorIn([second], `seat "${name}" has both "${kind}" and "${second}"; keep one`)];
  const takes = (each: SeatDefinition['kind'], key: string): boolean =>
    (KEYS_BY_KIND[each] as readonly string[]).includes(key);
  return [...new Set(Object.values(KEYS_BY_KIND).flat())]
    .filter((key) => entry[key] !== undefined && !takes(kind, key))
    .map((key) => {
      const owners = KINDS.filter((each) => takes(each, key)).join(' or ');
      const article = /^(http|arp)/.test(owners) ? 'an' : 'a';
      return errorIn([key], `"${key}" is for ${article} ${owners} seat, and "${name}" has ${kind}`);
    });
}

function checkFile(key: string, given: string, { file, watch }: PanelSource): Finding[] {
  const target = resolveIncludePath(file, given);
  watch(target);
  if (isFile(target)) return [];
  const siblings = filesIn(path.dirname(target), /./).map((each) => path.basename(each));
  const hint = didYouMean(path.basename(target), siblings);
  return [errorIn([key], `${key} file not found: ${given}${hint}`)];
}

function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

function readPrompt(
  given: string | undefined,
  source: PanelSource,
): { prompt?: string; findings: Finding[] } {
  const failure = (message: string) => ({ findings: [errorIn(['prompt'], message)] });
  if (given === undefined || !LOOKS_LIKE_PATH.test(given))
    return { prompt: given, findings: checkNoPlaceholder('prompt', given ?? '') };
  if (!PROMPT_FILE.test(given)) return failure(`a prompt file must end in .md or .txt: ${given}`);
  const missing = checkFile('prompt', given, source);
  if (missing.length > 0) return { findings: missing };
  try {
    const file = resolveIncludePath(source.file, given);
    const prompt = readTextFile(file, { maxBytes: MAX_PROMPT_BYTES }).replace(/\r\n?/g, '\n');
    if (prompt.trim() === '') return failure(`prompt file ${given} is empty`);
    return { prompt, findings: checkNoPlaceholder('prompt', prompt) };
  } catch (error) {
    if (!(error instanceof TextFileError)) throw error;
    return failure(`prompt file ${given}${error.line ? `:${error.line}` : ''}: ${error.reason}`);
  }
}

/** Instructions are never filled in, so that an input cannot become one. */
export function checkNoPlaceholder(key: string, text: string): Finding[] {
  const [found] = /\{\{[^{}]*\}\}/.exec(text) ?? [];
  if (!found) return [];
  const advice = 'seats get the inputs as data, apart from their instructions, so name it in words';
  return [errorIn([key], `${key} cannot hold ${quote(found)}: ${advice}`)];
}

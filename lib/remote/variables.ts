// Fills `${NAME}` in the URL and headers of an action or a remote seat. No error quotes a value.
import { whereToSet, type VariableLookup } from '../config/project-env';
import type { Part } from '../records/action';
import { URL_AUTHORITY } from '../scenario/panels/action-text';
import { mapValues } from '../scenario/values';
import { ConveneError } from '../util/errors';

interface Target {
  origin: string;
  /** With the query. */
  path: string;
}

type ReadVariable = (name: string) => string;

const NOT_IN_URL = /[^\w.~-]/gu;

const invalid = (message: string): ConveneError => new ConveneError('INVALID_CONFIG', message);

/** Throws `INVALID_CONFIG`, ending in `advice`, if a variable in `parts` is not set. */
export function requireVariables(
  parts: Part[],
  variables: VariableLookup,
  advice: string,
): ReadVariable {
  const names = parts.flatMap((part) =>
    typeof part === 'object' && 'variable' in part ? part.variable : [],
  );
  const problems = [...new Set(names)]
    .filter((name) => variables(name) === undefined)
    .map((name) => `${name} is not set ${whereToSet(name)}.`);
  if (problems.length > 0) throw invalid(`${problems.join(' ')} ${advice}`);
  return (name) => variables(name)!.trim();
}

export function resolveHeaders(
  headers: Record<string, Part[]>,
  read: ReadVariable,
): Record<string, string> {
  function readForHeader(name: string): string {
    if (/^[ -~]*$/.test(read(name))) return read(name);
    throw invalid(`${name} is used in a header, so it must be one line of ASCII text.`);
  }
  return mapValues(headers, (parts) => joinParts(parts, readForHeader));
}

export function resolveUrl(parts: Part[], read: ReadVariable): Target {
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
export function splitUrl(url: string, name: string): Target {
  const [authority] = URL_AUTHORITY.exec(url) ?? [];
  if (!authority || !URL.canParse(authority) || url.includes('#'))
    throw invalid(`${name} must be an http:// or https:// URL, without a user name or a "#".`);
  // The URL parser is not given the path, because it would resolve an encoded "..".
  const path = percentEncode(url.slice(authority.length), /[^!-~]/gu);
  return { origin: new URL(authority).origin, path: path.startsWith('/') ? path : `/${path}` };
}

export function percentEncode(text: string, unsafe = NOT_IN_URL): string {
  // UTF-8 would turn all of them into the same character.
  if (/\p{Cs}/u.test(text)) throw new Error('a value holds an unpaired surrogate');
  return text.replace(unsafe, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/** By default, each variable stays as `${NAME}`. */
export function joinParts(
  parts: Part[],
  variableText = (name: string): string => `\${${name}}`,
  valueText = (value: string): string => value,
): string {
  const texts = parts.map((part) => {
    if (typeof part === 'string') return part;
    return 'variable' in part ? variableText(part.variable) : valueText(part.value);
  });
  return texts.join('');
}

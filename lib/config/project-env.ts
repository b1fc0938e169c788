// Variables that a project's files refer to. They come from the environment, else from `.env`.
import { statSync } from 'node:fs';
import path from 'node:path';
import { parseEnv } from 'node:util';
import { configSchema } from '.';
import { cacheByStamp } from '../util/file-cache';
import { readTextFile } from '../util/text-file';

export interface ProjectOptions {
  /** Default: `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** The folder that holds `.env`. Default: the working directory. */
  projectDir?: string;
}

/** Gives a variable's value. An empty variable counts as unset. */
export type VariableLookup = (name: string) => string | undefined;

const ASSIGNMENT =
  /^[^\S\n]*(?:export[^\S\n]+)?([A-Za-z_]\w*)[^\S\n]*=[^\S\n]*("[^"]*"|'[^']*'|`[^`]*`|.*)/gm;

const readEnvFile = cacheByStamp((file): Map<string, string | undefined> => {
  const stats = statSync(file, { throwIfNoEntry: false });
  // A folder named `.env` is a Python virtual environment.
  if (!stats || stats.isDirectory()) return new Map();
  const text = readTextFile(file, { code: 'INVALID_CONFIG' }).replace(/\r\n?/g, '\n');
  // Node 20 loses an assignment that is indented or follows a stray line, so each is parsed alone.
  return new Map(
    [...text.matchAll(ASSIGNMENT)].map(([, name = '', value = '']) => [
      name,
      parseEnv(`VALUE=${value}`).VALUE?.trim(),
    ]),
  );
});

/** Whether `name` is one of Convene's own settings, which `.env` cannot set. */
function isEnvironmentOnly(name: string): boolean {
  return Object.hasOwn(configSchema.shape, name) && name !== 'CONVENE_MODEL_API_KEY';
}

/**
 * A lookup that reads `.env` at most once, so make a new one to see an edit. The lookup throws
 * `INVALID_CONFIG` if it needs the file and cannot read it.
 */
export function projectVariables({
  env = process.env,
  projectDir = '.',
}: ProjectOptions = {}): VariableLookup {
  let fromFile: Map<string, string | undefined> | undefined;
  return (name) => {
    const value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (value?.trim()) return value;
    if (isEnvironmentOnly(name)) return undefined;
    fromFile ??= readEnvFile(path.resolve(projectDir, '.env'));
    return fromFile.get(name) || undefined;
  };
}

/** Ends a sentence such as "set NAME …" with the places that `name` is read from. */
export function whereToSet(name: string): string {
  return isEnvironmentOnly(name)
    ? 'in the environment (not in .env)'
    : 'in the environment or in .env';
}

// A panel file's server, with its `${NAME}` filled.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { projectVariables } from '../config/project-env';
import type { Part } from '../records/action';
import { trackSecrets, type Secrets } from '../remote/secrets';
import { joinParts, requireVariables, resolveHeaders, resolveUrl } from '../remote/variables';
import type { HttpToolServer, StdioToolServer, ToolServer } from '../run/panel/tools';
import { mapValues } from '../scenario/values';
import { VARIABLE_REFERENCE } from '../scenario/variables';
import { fileStamp } from '../util/file-stamp';

export type StdioTarget = Pick<StdioToolServer, 'command' | 'args' | 'env' | 'cwd'>;
export type HttpTarget = Pick<HttpToolServer, 'url' | 'headers'>;
export type Target = StdioTarget | HttpTarget;

const ADVICE = 'Set it for the worker.';

const partsOf = (text: string): Part[] =>
  text.split(VARIABLE_REFERENCE).map((each, i) => (i % 2 ? { variable: each } : each));

/** Throws `INVALID_CONFIG` for a variable that is not set, or that does not fit its place. */
export function resolveTarget(server: ToolServer): { target: Target; secrets: Secrets } {
  const lookup = projectVariables();
  const secrets = trackSecrets(lookup);
  // A local path is no secret, and a model cannot use one that is masked.
  const variables = (name: string): string | undefined =>
    isLocalPath(lookup(name) ?? '') ? lookup(name) : secrets.variables(name);

  if ('url' in server) {
    const [url, headers] = [partsOf(server.url), mapValues(server.headers, partsOf)];
    const read = requireVariables([url, ...Object.values(headers)].flat(), variables, ADVICE);
    const { origin, path: rest } = resolveUrl(url, read);
    return { target: { url: origin + rest, headers: resolveHeaders(headers, read) }, secrets };
  }
  const { command, args, env, cwd } = server;
  const all = [command, ...args, ...Object.values(env)].flatMap(partsOf);
  const read = requireVariables(all, variables, ADVICE);
  const fill = (text: string): string => joinParts(partsOf(text), read);
  const target = { command: fill(command), args: args.map(fill), env: mapValues(env, fill), cwd };
  return { target, secrets };
}

const isLocalPath = (value: string): boolean => path.isAbsolute(value) && existsSync(value);

/** Changes with a variable's value, and with a script that the command names. */
export function versionOf(target: Target): string {
  const words = 'command' in target ? [target.command, ...target.args] : [];
  // Not any file, since an argument may name the server's own database.
  const scripts = words.filter((word, i) => i === 0 || /\.([cm]?[jt]s|py|rb|sh|jar)$/.test(word));
  const folder = 'cwd' in target ? target.cwd : '';
  return JSON.stringify([target, scripts.map((file) => fileStamp(path.resolve(folder, file)))]);
}

// Advice for an agent that fails because it expects the server's variables, or its own packages.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { configSchema } from '../config';
import { packageRoot } from '../config/paths';
import { projectVariables } from '../config/project-env';
import type { Agent } from '../manifest/agent-registry';
import { isPythonAgent } from '../manifest/host-adapter';
import type { Environment } from './agent-environment';

const VARIABLE_NAME = /\b[A-Z][A-Z0-9]*(?:_[A-Z0-9]+)+\b/g;
const KEY_NAME = /_API_KEY$/;
/** Convene sets these itself, or keeps them from agents. */
const OWN_VARIABLE = /^(CONVENE|MACP)_/;
/** A run's environment has these if the manifest has `host.models`. */
const GATEWAY_VARIABLE = /^(OPENAI|ANTHROPIC)_(API_KEY|BASE_URL|API_BASE|API_URL)$/;
const IMPORT_ERROR = /\b(ModuleNotFoundError|ImportError)\b/;
const MAX_VARIABLES = 5;

/**
 * A `requirements.txt` that the manifest does not use: in the entry's folder or one above it, up to
 * the agents folder, or beside the manifest. It is never installed unasked, because the agent may
 * work today with packages that the file does not list.
 */
export function unusedRequirements(agent: Agent, entryFolder: string): string | undefined {
  const { host = {} } = agent.manifest;
  const agentsFolder = path.resolve(agent.file, '../..');
  const hasOwnPython = host.requirementsFile || !/^python3?$/.test(host.python ?? 'python');
  const isShipped = entryFolder.startsWith(path.join(packageRoot, 'agents') + path.sep);
  if (!isPythonAgent(agent.manifest) || hasOwnPython || isShipped) return undefined;

  const folders = [entryFolder];
  while (folders.at(-1)!.startsWith(agentsFolder + path.sep))
    folders.push(path.dirname(folders.at(-1)!));
  return [...folders, agentsFolder, path.dirname(agent.file)]
    .map((folder) => path.join(folder, 'requirements.txt'))
    .find((file) => existsSync(file));
}

export function requirementsAdvice({ file }: Agent, requirements: string): string {
  const relative = path.relative(path.resolve(file, '../../..'), requirements);
  return (
    `${requirements} is not installed for this agent, which runs in the shared Python ` +
    `environment. To use it, set host.requirementsFile to "${relative}" in ${file}.`
  );
}

/** What to change in the manifest, judged by a failed agent's output. */
export function setupAdvice(
  agent: Agent,
  { env, requirements }: { env: Environment; requirements?: string },
  output: string,
): string[] {
  return [variablesAdvice(agent, env, output), packagesAdvice(agent, requirements, output)].filter(
    (line) => line !== undefined,
  );
}

function variablesAdvice({ manifest, file }: Agent, env: Environment, output: string) {
  const isWithheld = (name: string): boolean =>
    !(name in env) &&
    !OWN_VARIABLE.test(name) &&
    !Object.hasOwn(configSchema.shape, name) &&
    !(manifest.host?.models && GATEWAY_VARIABLE.test(name));
  const names = [...new Set(output.match(VARIABLE_NAME))]
    .filter((name) => isWithheld(name) && (KEY_NAME.test(name) || isSetOnWorker(name)))
    .slice(-MAX_VARIABLES);
  if (names.length === 0) return undefined;
  const lent = names.map((name) => `"${name}": "\${${name}}"`).join(', ');
  const orGateway = names.some((name) => GATEWAY_VARIABLE.test(name))
    ? " Or set host.models to true, and its model calls go through Convene's gateway."
    : '';
  return (
    `Its output names ${names.join(', ')}, which agents do not inherit from the server. ` +
    `To pass a variable on, set host.env to {${lent}} in ${file}.${orGateway}`
  );
}

function isSetOnWorker(name: string): boolean {
  try {
    return projectVariables()(name) !== undefined;
  } catch {
    // An unreadable `.env` must not hide the agent's own failure.
    return false;
  }
}

function packagesAdvice(agent: Agent, requirements: string | undefined, output: string) {
  if (requirements) return requirementsAdvice(agent, requirements);
  if (!isPythonAgent(agent.manifest) || !IMPORT_ERROR.test(output)) return undefined;
  return agent.manifest.host?.requirementsFile
    ? 'Its environment has only the packages in host.requirementsFile. List all that it imports there, macp-sdk-python too.'
    : `If it needs packages of its own, list them in a file, and name that in host.requirementsFile in ${agent.file}.`;
}

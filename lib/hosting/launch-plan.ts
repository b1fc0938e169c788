import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Config } from '../config';
import { packageRoot } from '../config/paths';
import type { Agent } from '../manifest/agent-registry';
import { isPythonAgent, type Launch } from '../manifest/host-adapter';
import { ConveneError } from '../util/errors';
import { fileStamp } from '../util/file-stamp';
import { agentEnvironment, secretsOf } from './agent-environment';
import { ensureOwnPython } from './own-python';

const DEFAULT_STARTUP_TIMEOUT_MS = 30_000;
const SHIPPED_AGENTS = path.join(packageRoot, 'agents');
/** The SDK, and the modules that the examples and users' copies of them import. */
const PYTHON_PATH = ['python', 'examples/shared'].map((name) => path.join(SHIPPED_AGENTS, name));
const BUILT = path.join(packageRoot, 'dist');
const KIT_RESOLVER = path.join(BUILT, 'lib/hosting/kit-resolver.js');
const TYPESCRIPT = /\.[cm]?tsx?$/;

/** Everything about starting an agent that does not depend on the run. */
export interface LaunchPlan {
  launch: Launch;
  /** How the agent can be kept warm. Absent when it needs a new process every time. */
  warm?: 'resident' | 'fork';
  /** Where its own code lies. A change there replaces its warm host. */
  sourceFolder: string;
  secrets: string[];
  /** False once the requirements that it installed have been edited. */
  isCurrent(): boolean;
}

interface LaunchContext {
  config: Config;
  /** A folder from which Node resolves `macp-convene/agent`, for projects that have not installed it. */
  nodeModules: string;
  /** Ends an installation that is under way. */
  closed: AbortSignal;
}

type Start = Pick<Launch, 'command' | 'args'> & Pick<LaunchPlan, 'sourceFolder'>;

/** Resolves a manifest's paths and interpreter, and lets its adapter have the last word. */
export async function planLaunch(
  agent: Agent,
  { config, nodeModules, closed }: LaunchContext,
): Promise<LaunchPlan> {
  const { manifest, adapter } = agent;
  const { host = {} } = manifest;
  const cwd = host.cwd ? locate(agent, 'host.cwd', host.cwd) : projectFolder(agent);
  const requirements =
    host.requirementsFile && locate(agent, 'host.requirementsFile', host.requirementsFile, cwd);
  const installed = requirements && fileStamp(requirements);
  const isCurrent = () => !requirements || fileStamp(requirements) === installed;
  const python = requirements
    ? await ensureOwnPython(requirements, pythonOf(agent, config), config, closed)
    : pythonOf(agent, config);
  const { command, args, sourceFolder } = startOf(agent, python, cwd);

  const env = agentEnvironment(manifest, config);
  // As in an activated environment, `python3` means this interpreter, in subprocesses too.
  env.PATH = searchPath(path.isAbsolute(python) ? path.dirname(python) : undefined, env.PATH);
  env.PYTHONPATH = searchPath(env.PYTHONPATH, ...PYTHON_PATH);
  env.NODE_PATH = searchPath(env.NODE_PATH, nodeModules);

  const launch = adapter.prepareLaunch({
    manifest,
    launch: {
      command,
      args: [...args, ...(host.args ?? [])],
      env,
      cwd,
      startupTimeoutMs: host.startupTimeoutMs ?? DEFAULT_STARTUP_TIMEOUT_MS,
      healthTimeoutMs: host.healthTimeoutMs,
    },
  });
  // A fork stands in for `python <entry>` only, not for whatever an adapter wraps around it.
  const isPlainPython =
    isPythonAgent(manifest) &&
    launch.command === command &&
    args.every((arg, index) => launch.args[index] === arg);
  const warm = host.resident ? 'resident' : isPlainPython ? 'fork' : undefined;
  return { launch, warm, sourceFolder, secrets: secretsOf(manifest, launch.env), isCurrent };
}

function pythonOf(agent: Agent, config: Config): string {
  const { python } = agent.manifest.host ?? {};
  const standard = config.CONVENE_PYTHON ?? 'python3';
  if (python === undefined || /^python3?$/.test(python)) {
    return standard.includes('/') ? path.resolve(standard) : standard;
  }
  return program(agent, 'host.python', python);
}

function startOf(agent: Agent, python: string, cwd: string): Start {
  const { type, value } = agent.manifest.entrypoint;
  const entryFile = () => locate(agent, 'entrypoint.value', value, cwd);
  switch (type) {
    case 'python_file': {
      const file = entryFile();
      return { command: python, args: [file], sourceFolder: path.dirname(file) };
    }
    case 'python_module': {
      const modulePath = path.join(cwd, ...value.split('.'));
      const sourceFolder = existsSync(modulePath) ? modulePath : path.dirname(modulePath);
      return { command: python, args: ['-m', value], sourceFolder };
    }
    case 'node_file': {
      const { node } = agent.manifest.host ?? {};
      const file = builtVersionOf(entryFile());
      const preloads = [
        ...(TYPESCRIPT.test(file) ? [require.resolve('tsx')] : []),
        ...(file.startsWith(BUILT + path.sep) ? [] : [KIT_RESOLVER]),
      ];
      return {
        command: node ? program(agent, 'host.node', node) : process.execPath,
        args: [...preloads.flatMap((each) => ['--import', pathToFileURL(each).href]), file],
        sourceFolder: path.dirname(file),
      };
    }
    case 'command': {
      const command = program(agent, 'entrypoint.value', value, cwd);
      return { command, args: [], sourceFolder: command === value ? cwd : path.dirname(command) };
    }
    case 'container':
      throw new ConveneError(
        'INVALID_CONFIG',
        'entrypoint.type: Convene starts no containers; make the participant external, or use "command"',
      );
  }
}

/** Shipped agents are compiled with the rest of the package, and need no loader. */
function builtVersionOf(file: string): string {
  if (!file.startsWith(SHIPPED_AGENTS + path.sep)) return file;
  const built = path.join(BUILT, path.relative(packageRoot, file));
  return [built.replace(TYPESCRIPT, '.js')].find((candidate) => existsSync(candidate)) ?? file;
}

/** A bare name is left for PATH to find. */
function program(agent: Agent, field: string, value: string, cwd?: string): string {
  return /[/\\]/.test(value) ? locate(agent, field, value, cwd) : value;
}

function locate(agent: Agent, field: string, value: string, cwd?: string): string {
  const bases = [cwd ?? projectFolder(agent), projectFolder(agent), path.dirname(agent.file)];
  const portable = value.replaceAll('\\', '/');
  const candidates = [...new Set(bases.map((base) => path.resolve(base, portable)))];
  const found =
    candidates.find((file) => existsSync(file) || existsSync(builtVersionOf(file))) ??
    candidates.map(movedExample).find(Boolean);
  if (found) return found;
  throw new ConveneError(
    'INVALID_CONFIG',
    `${field}: "${value}" is not at ${candidates.join(' or ')}`,
  );
}

/** A manifest copied from 0.1.0 names a shipped example without the `examples` folder. */
function movedExample(file: string): string | undefined {
  const moved = file.replace(/^.*\/agents\//, '$&examples/');
  const real = existsSync(moved) ? realpathSync(moved) : undefined;
  const folders = [SHIPPED_AGENTS, path.join(BUILT, 'agents')];
  return folders.some((folder) => real?.startsWith(folder + path.sep)) ? real : undefined;
}

/** Manifests lie in `<project>/agents/manifests`. */
function projectFolder(agent: Agent): string {
  return path.resolve(agent.file, '../../..');
}

function searchPath(...folders: (string | undefined)[]): string {
  return folders.filter(Boolean).join(path.delimiter);
}

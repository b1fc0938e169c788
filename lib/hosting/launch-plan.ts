import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Config } from '../config';
import { packageRoot } from '../config/paths';
import type { Agent } from '../manifest/agent-registry';
import { isPythonAgent, type Launch } from '../manifest/host-adapter';
import { ConveneError } from '../util/errors';
import { fileStamp } from '../util/file-stamp';
import { agentEnvironment, referencedValues, secretsOf } from './agent-environment';
import { ensureAgentVenv } from './agent-venv';
import type { HostGateway } from './model-environment';
import { unusedRequirements } from './setup-advice';

const DEFAULT_STARTUP_TIMEOUT_MS = 30_000;
const SHIPPED_AGENTS = path.join(packageRoot, 'agents');
/** The SDK, and the modules that the examples and users' copies of them import. */
const PYTHON_PATH = ['python', 'examples/shared'].map((name) => path.join(SHIPPED_AGENTS, name));
const DIST_FOLDER = path.join(packageRoot, 'dist');
const KIT_RESOLVER = path.join(DIST_FOLDER, 'lib/hosting/kit-resolver.js');
const TYPESCRIPT = /\.[cm]?tsx?$/;

/** Everything about starting an agent that does not depend on the run. */
export interface LaunchPlan {
  launch: Launch;
  /**
   * The kind of warm host that the agent can use. Absent if it needs a new process for every run.
   */
  warm?: 'resident' | 'fork';
  /** The folder with the agent's code. A change there replaces the agent's warm host. */
  sourceFolder: string;
  secrets: string[];
  /** Whether the manifest has `host.models`. */
  usesModels: boolean;
  /** A `requirements.txt` beside the agent that its manifest does not name. */
  unusedRequirements?: string;
  /** False once the agent's requirements file, or a variable that `host.env` names, has changed. */
  isCurrent(): boolean;
}

export interface LaunchContext {
  config: Config;
  gateway?: HostGateway;
  /** A folder from which Node resolves `macp-convene/agent` if the project has not installed it. */
  nodeModules: string;
  /** Aborts a package installation in progress. */
  closed: AbortSignal;
}

type EntryCommand = Pick<Launch, 'command' | 'args'> & Pick<LaunchPlan, 'sourceFolder'>;

/** Resolves a manifest's paths and interpreter, then lets the agent's adapter change the launch. */
export async function planLaunch(
  agent: Agent,
  { config, gateway, nodeModules, closed: signal }: LaunchContext,
): Promise<LaunchPlan> {
  const { manifest, adapter } = agent;
  const { host = {} } = manifest;
  const cwd = host.cwd ? resolvePath(agent, 'host.cwd', host.cwd) : projectFolder(agent);
  const requirements =
    host.requirementsFile &&
    resolvePath(agent, 'host.requirementsFile', host.requirementsFile, cwd);
  const installedStamp = requirements && fileStamp(requirements);
  const lentValues = () => JSON.stringify(referencedValues(manifest));
  const plannedValues = lentValues();
  const isCurrent = () =>
    (!requirements || fileStamp(requirements) === installedStamp) && lentValues() === plannedValues;
  const python = requirements
    ? await ensureAgentVenv(requirements, resolvePython(agent, config), config, signal)
    : resolvePython(agent, config);
  const { command, args, sourceFolder } = entryCommand(agent, python, cwd);

  const env = agentEnvironment(manifest, config, gateway);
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
  // Forking can replace only a plain `python <entry>`, not a command that an adapter has wrapped.
  const isPlainPython =
    isPythonAgent(manifest) &&
    launch.command === command &&
    args.every((arg, index) => launch.args[index] === arg);
  const warm = host.resident ? 'resident' : isPlainPython ? 'fork' : undefined;
  return {
    launch,
    warm,
    sourceFolder,
    secrets: secretsOf(manifest, launch.env),
    usesModels: Boolean(host.models),
    unusedRequirements: unusedRequirements(agent, sourceFolder),
    isCurrent,
  };
}

function resolvePython(agent: Agent, config: Config): string {
  const { python } = agent.manifest.host ?? {};
  const defaultPython = config.CONVENE_PYTHON ?? 'python3';
  if (python === undefined || /^python3?$/.test(python)) {
    return defaultPython.includes('/') ? path.resolve(defaultPython) : defaultPython;
  }
  return resolveProgram(agent, 'host.python', python);
}

function entryCommand(agent: Agent, python: string, cwd: string): EntryCommand {
  const { type, value } = agent.manifest.entrypoint;
  const entryFile = () => resolvePath(agent, 'entrypoint.value', value, cwd);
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
        ...(file.startsWith(DIST_FOLDER + path.sep) ? [] : [KIT_RESOLVER]),
      ];
      return {
        command: node ? resolveProgram(agent, 'host.node', node) : process.execPath,
        args: [...preloads.flatMap((each) => ['--import', pathToFileURL(each).href]), file],
        sourceFolder: path.dirname(file),
      };
    }
    case 'command': {
      const command = resolveProgram(agent, 'entrypoint.value', value, cwd);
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
  const built = path.join(DIST_FOLDER, path.relative(packageRoot, file));
  return [built.replace(TYPESCRIPT, '.js')].find((candidate) => existsSync(candidate)) ?? file;
}

/** Resolves a program's path. A bare name is returned unchanged, to be looked up on PATH. */
function resolveProgram(agent: Agent, field: string, value: string, cwd?: string): string {
  return /[/\\]/.test(value) ? resolvePath(agent, field, value, cwd) : value;
}

function resolvePath(agent: Agent, field: string, value: string, cwd?: string): string {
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
  const folders = [SHIPPED_AGENTS, path.join(DIST_FOLDER, 'agents')];
  return folders.some((folder) => real?.startsWith(folder + path.sep)) ? real : undefined;
}

/** Manifests are in `<project>/agents/manifests`. */
function projectFolder(agent: Agent): string {
  return path.resolve(agent.file, '../../..');
}

function searchPath(...folders: (string | undefined)[]): string {
  return folders.filter(Boolean).join(path.delimiter);
}

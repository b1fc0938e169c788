import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { configSchema } from '../../lib/config';
import { packageRoot } from '../../lib/config/paths';
import { PROVIDER_VARIABLES } from '../../lib/models/vendors';
import { claimPort } from '../../lib/process/ports';
import { runningStack, type StackFile } from '../../lib/stack/stack-file';
import { startConvene, type TestProcess } from './processes';

export interface StackHandle {
  apiUrl: string;
  dataDir: string;
  /** The stack's working directory, for `models.yaml` and `.env`. */
  projectDir: string;
  /** The stack's PACKS_DIR: a copy of the shipped packs and the fixtures, which tests may add to. */
  packsDir: string;
  /** The environment in which a `convene` command finds this stack. */
  env: NodeJS.ProcessEnv;
  /** `stack.json` as it is now. */
  stackFile(): StackFile;
}

export interface TestStack extends StackHandle {
  /** The current `convene up`. */
  process(): TestProcess;
  /** What every `convene up` of this stack has printed. */
  output(): string;
  /** Ends `convene up`, by default with `kill -9`, and keeps the data. */
  kill(signal?: NodeJS.Signals): Promise<number | string>;
  /** Kills `convene up` if it is running, and starts it on the same data folder and API port. */
  restart(): Promise<void>;
  /** Stops `convene up` and removes its folders. */
  stop(): Promise<void>;
}

interface TestStackOptions {
  env?: NodeJS.ProcessEnv;
  /** Extra arguments for `convene up`. */
  args?: string[];
  /** Default: false, which passes `--no-demo`. */
  demo?: boolean;
}

/** Carries the shared stack from Jest's global setup to the test processes. */
export const SHARED_STACK_VARIABLE = 'CONVENE_TEST_STACK';

const FIXTURES = path.join(packageRoot, 'test/fixtures');

/** The stack shared by test/e2e. Do not stop it, and expect other tests' runs in it. */
export function sharedStack(): StackHandle {
  const env = process.env[SHARED_STACK_VARIABLE];
  if (!env) throw new Error('Only tests in test/e2e have the shared stack.');
  return handleFor(JSON.parse(env));
}

/** Starts a dedicated `convene up`, for a test that needs other settings or kills processes. */
export async function startTestStack(options: TestStackOptions = {}): Promise<TestStack> {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-stack-'));
  const port = await claimPort();
  const handle = handleFor({
    ...cleanEnvironment(),
    CONVENE_DATA_DIR: path.join(folder, 'data'),
    PORT: `${port.port}`,
    PACKS_DIR: gatherPacks(path.join(folder, 'packs')),
    AGENTS_DIR: path.join(FIXTURES, 'agents'),
    POLICIES_DIR: path.join(FIXTURES, 'policies'),
    CONVENE_WEBHOOK_ALLOW: '127.0.0.1',
    ...options.env,
  });
  const args = ['up', ...(options.demo ? [] : ['--no-demo']), ...(options.args ?? [])];

  const processes: TestProcess[] = [];
  const current = () => processes.at(-1)!;
  async function start() {
    processes.push(startConvene(args, handle.env, folder));
    await current().waitFor(/Convene is up/);
  }
  async function stop() {
    await current().kill('SIGTERM');
    port.release();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
  await start().catch(async (error) => {
    await stop();
    throw error;
  });

  return {
    ...handle,
    process: current,
    output: () => processes.map((each) => each.output()).join(''),
    kill: (signal) => current().kill(signal),
    restart: () => current().kill().then(start),
    stop,
  };
}

/** This process's environment without Convene settings, except those that locate the tools. */
export function cleanEnvironment(): NodeJS.ProcessEnv {
  const kept = ['CONVENE_CACHE_DIR', 'CONVENE_RUNTIME_OPT_LEVEL'];
  const isSetting = (name: string) =>
    name in configSchema.shape ||
    PROVIDER_VARIABLES.includes(name) ||
    name === SHARED_STACK_VARIABLE;
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => kept.includes(name) || !isSetting(name)),
  );
}

function handleFor(env: NodeJS.ProcessEnv): StackHandle {
  const dataDir = env.CONVENE_DATA_DIR!;
  return {
    apiUrl: `http://127.0.0.1:${env.PORT}`,
    dataDir,
    projectDir: path.dirname(dataDir),
    packsDir: env.PACKS_DIR!,
    env,
    stackFile() {
      const stack = runningStack(dataDir);
      if (!stack) throw new Error(`No stack is up on ${dataDir}.`);
      return stack;
    },
  };
}

/** PACKS_DIR replaces the shipped packs instead of adding to them, so they are copied too. */
function gatherPacks(folder: string): string {
  mkdirSync(folder);
  for (const source of [path.join(packageRoot, 'packs'), path.join(FIXTURES, 'packs')]) {
    if (existsSync(source)) cpSync(source, folder, { recursive: true });
  }
  return folder;
}

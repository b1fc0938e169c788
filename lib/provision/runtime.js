const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { SetupError, findOnPath, runStep } = require('./step');
const { ensureTool } = require('./wheels');

/** @typedef {import('./step').Setup} Setup */
/** @typedef {{ program: string, image?: string }} RuntimeSource With an image, `program` is docker. */

const RUNTIME_VERSION = '0.13.0';
const IMAGE = `ghcr.io/multiagentcoordinationprotocol/macp-runtime:${RUNTIME_VERSION}`;
const MIN_RUST_MINOR = 89;
const APPROX_CRATE_COUNT = 200;

/**
 * Level 0 builds in a third of the time of level 3, and has well over half its session throughput.
 */
const DEFAULT_OPT_LEVEL = '0';

/**
 * @param {Pick<Setup, 'cacheDir'>} setup
 * @param {string} optLevel
 */
function buildPaths({ cacheDir }, optLevel) {
  const folder = path.join(cacheDir, `macp-runtime-${RUNTIME_VERSION}-opt${optLevel}`);
  return { folder, program: path.join(folder, 'bin/macp-runtime') };
}

/**
 * The runtime has no `--version`, and ignores its arguments. It logs its version just before it
 * loads its certificate, so with an empty one it exits there, without opening a port or a file.
 * @param {string} program
 * @param {NodeJS.ProcessEnv} env
 * @returns {string | undefined}
 */
function versionOf(program, { PATH, HOME }) {
  const { stdout, stderr } = spawnSync(program, [], {
    env: {
      PATH,
      HOME,
      MACP_MEMORY_ONLY: '1',
      MACP_BIND_ADDR: '127.0.0.1:0',
      MACP_ALLOW_INSECURE: '1',
      MACP_TLS_CERT_PATH: os.devNull,
      MACP_TLS_KEY_PATH: os.devNull,
      RUST_LOG: 'info',
      NO_COLOR: '1',
    },
    cwd: os.tmpdir(),
    encoding: 'utf8',
    timeout: 10_000,
    killSignal: 'SIGKILL',
  });
  return /macp-runtime v(\d\S*)/.exec(`${stdout}\n${stderr}`)?.[1];
}

/**
 * Finds the program on PATH, else the one in the cache. Only the pinned version will do, because
 * the embedded stack edits its private files. `notice` says why the one on PATH was passed over.
 * @param {Pick<Setup, 'cacheDir' | 'env'>} setup
 * @param {string} [optLevel]
 * @returns {{ program?: string, notice?: string }}
 */
function findRuntime(setup, optLevel = DEFAULT_OPT_LEVEL) {
  const onPath = findOnPath('macp-runtime', setup.env);
  const version = onPath && versionOf(onPath, setup.env);
  if (version === RUNTIME_VERSION) return { program: onPath };
  const { program } = buildPaths(setup, optLevel);
  const reason = version ? `is version ${version}` : 'does not report a version';
  return {
    program: fs.existsSync(program) ? program : undefined,
    notice: onPath && `${onPath} is not used: it ${reason}, and Convene needs ${RUNTIME_VERSION}.`,
  };
}

/**
 * Chooses how to install the runtime: build it with cargo, else pull the Docker image.
 * @param {Pick<Setup, 'env'>} setup
 * @returns {{ cargo: string } | { docker: string }}
 */
function runtimeInstaller({ env }) {
  const cargo = findOnPath('cargo', env);
  const rust = cargo && /^cargo 1\.(\d+)/.exec(commandOutput(cargo, ['--version'], env) ?? '');
  if (cargo && rust && Number(rust[1]) >= MIN_RUST_MINOR) return { cargo };
  const docker = findOnPath('docker', env);
  if (docker && commandOutput(docker, ['info'], env) !== undefined) return { docker };
  const advice = rust
    ? `this machine has 1.${rust[1]}. Run \`rustup update\``
    : 'this machine has none. Install it with rustup';
  throw new SetupError(
    `The MACP runtime is built with Rust 1.${MIN_RUST_MINOR} or newer, and ${advice}; ` +
      'or start a Docker engine; or name a running runtime in MACP_RUNTIME_ADDRESS.',
  );
}

/**
 * @param {string} command
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} env
 * @returns {string | undefined} The command's stdout, or undefined if the command failed.
 */
function commandOutput(command, args, env) {
  const { status, stdout } = spawnSync(command, args, { env, encoding: 'utf8', timeout: 30_000 });
  return status === 0 ? stdout : undefined;
}

/**
 * @param {Setup} setup
 * @param {string} [optLevel]
 * @returns {Promise<RuntimeSource>}
 */
async function ensureRuntime(setup, optLevel) {
  optLevel ||= DEFAULT_OPT_LEVEL;
  if (!/^[0-3]$/.test(optLevel)) {
    throw new SetupError(`CONVENE_RUNTIME_OPT_LEVEL is "${optLevel}"; it can be 0, 1, 2 or 3.`);
  }
  const { program, notice } = findRuntime(setup, optLevel);
  if (notice) setup.progress.note(notice);
  if (program) return { program };
  const installer = runtimeInstaller(setup);
  return 'cargo' in installer
    ? build(setup, installer.cargo, optLevel)
    : pull(setup, installer.docker);
}

/**
 * @param {Setup} setup
 * @param {string} cargo
 * @param {string} optLevel
 */
async function build(setup, cargo, optLevel) {
  const { folder, program } = buildPaths(setup, optLevel);
  const protoc = await ensureTool(setup, 'protoc');
  const isDone = () => fs.existsSync(program);
  await runStep(setup, { name: 'MACP runtime', lock: `${folder}.lock`, isDone }, async (run) => {
    // Removed only after a successful build, so that an interrupted build resumes.
    const target = path.join(folder, 'target');
    let crates = 0;
    // Without --locked: the crate's lock file names a version that not every mirror serves.
    const args = [
      'install',
      `macp-runtime@${RUNTIME_VERSION}`,
      '--bin',
      'macp-runtime',
      '--no-track',
    ];
    await run(cargo, [...args, '--root', folder, '--target-dir', target], {
      env: {
        PROTOC: protoc,
        CARGO_PROFILE_RELEASE_OPT_LEVEL: optLevel,
        CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS: 'fallback',
      },
      describe: (line) =>
        line.startsWith('Compiling')
          ? `${line} (${++crates} of about ${APPROX_CRATE_COUNT})`
          : line,
    });
    fs.rmSync(target, { recursive: true, force: true });
  });
  return { program };
}

/**
 * @param {Setup} setup
 * @param {string} docker
 */
async function pull(setup, docker) {
  const step = {
    name: 'MACP runtime image',
    lock: path.join(setup.cacheDir, 'macp-runtime-image.lock'),
    isDone: () => commandOutput(docker, ['image', 'inspect', IMAGE], setup.env) !== undefined,
  };
  await runStep(setup, step, (run) => run(docker, ['pull', IMAGE]));
  return { program: docker, image: IMAGE };
}

module.exports = { RUNTIME_VERSION, ensureRuntime, findRuntime, runtimeInstaller };

// Sets up a checkout. Like lib/provision, this file must load before node_modules exists.
const fs = require('node:fs');
const { constants } = require('node:os');
const path = require('node:path');
const { userCacheFolder } = require('../lib/util/cache-folder');
const { createProgress } = require('../lib/provision/progress');
const { provision } = require('../lib/provision/provision');
const { SetupError, fingerprint, runStep, runConcurrently } = require('../lib/provision/step');
const { engines } = require('../package.json');
const { isBuilt } = require('./build');

/** @typedef {import('../lib/provision/step').Setup} Setup */

const root = path.join(__dirname, '..');
const STOP_SIGNALS = /** @type {const} */ (['SIGINT', 'SIGTERM', 'SIGHUP']);

/**
 * Installs the npm packages, builds, and provisions `needs` concurrently. Exits on failure.
 * @param {import('../lib/provision/provision').ToolName[]} needs
 * @param {import('../lib/provision/provision').Settings} settings
 * @param {string[]} [buildSteps] Names of steps in build.js. Default: all steps.
 */
async function prepareCheckout(needs, settings, buildSteps = []) {
  const interrupted = new AbortController();
  /** @param {NodeJS.Signals} signal */
  const interrupt = (signal) => interrupted.abort(128 + constants.signals[signal]);
  for (const signal of STOP_SIGNALS) process.on(signal, interrupt);

  /** @type {Setup} */
  const setup = {
    root,
    cacheDir: path.resolve(process.env.CONVENE_CACHE_DIR || userCacheFolder()),
    env: process.env,
    progress: createProgress(process.stderr),
    signal: interrupted.signal,
  };
  /** @type {import('../lib/provision/provision').Tools} */
  let tools = {};
  try {
    checkPlatform();
    await runConcurrently(setup, [
      async (setup) => (tools = await provision(setup, needs, settings)),
      (setup) => installPackages(setup).then(() => build(setup, buildSteps)),
    ]);
  } catch (error) {
    if (interrupted.signal.aborted) process.exit(interrupted.signal.reason);
    console.error(error instanceof SetupError ? `\n${error.message}` : error);
    process.exit(1);
  }
  for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
  return tools;
}

function checkPlatform() {
  if (process.platform === 'win32') {
    throw new SetupError('Convene runs on Linux and macOS. On Windows, use WSL.');
  }
  const minVersion = engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(minVersion, 'en', { numeric: true }) < 0) {
    throw new SetupError(
      `Convene needs Node.js ${minVersion} or newer; this is ${process.version}.`,
    );
  }
}

/** @param {Setup} setup */
async function installPackages(setup) {
  const modules = path.join(root, 'node_modules');
  const stampFile = path.join(modules, '.convene-installed');
  const lockfileHash = () => fingerprint([path.join(root, 'package-lock.json')]);
  const isDone = () =>
    fs.existsSync(stampFile) && fs.readFileSync(stampFile, 'utf8') === lockfileHash();
  await runStep(setup, { name: 'npm packages', lock: lockPath('npm'), isDone }, async (run) => {
    // npm writes this file last. If the file is missing, an install may have been interrupted.
    const isComplete = fs.existsSync(path.join(modules, '.package-lock.json'));
    fs.rmSync(stampFile, { force: true });
    const options = ['--include=dev', '--no-audit', '--no-fund', '--prefer-offline'];
    await run('npm', [isComplete ? 'install' : 'ci', ...options], { cwd: root });
    fs.writeFileSync(stampFile, lockfileHash());
  });
}

/**
 * @param {Setup} setup
 * @param {string[]} stepNames
 */
async function build(setup, stepNames) {
  const step = { name: 'Build', lock: lockPath('build'), isDone: () => isBuilt(stepNames) };
  const args = ['scripts/build.js', ...stepNames];
  await runStep(setup, step, (run) => run(process.execPath, args, { cwd: root }));
}

/** @param {string} name */
const lockPath = (name) => path.join(root, '.locks', name);

module.exports = { prepareCheckout };

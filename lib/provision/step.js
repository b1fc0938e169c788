const { spawn } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { stripVTControlCharacters } = require('node:util');
const { lockHolder, waitForLock } = require('../process/lock');
const { signalGroup } = require('../process/process-identity');

/**
 * @typedef {object} Setup The context shared by all steps.
 * @property {string} root The package's root folder. Never written to, since it may be installed.
 * @property {string} cacheDir
 * @property {NodeJS.ProcessEnv} env Supplies PATH for finding programs, and is their environment.
 * @property {import('./progress').Progress} progress
 * @property {AbortSignal} signal Stops the programs that steps are running.
 *
 * @typedef {{ env?: NodeJS.ProcessEnv, cwd?: string, describe?: (line: string) => string }} RunOptions
 * @typedef {(command: string, args: string[], options?: RunOptions) => Promise<void>} Run
 */

/** A failure whose message is enough for the user, without a stack trace. */
class SetupError extends Error {}

/**
 * Runs `work` under a file lock, unless `isDone`. `isDone` must stay false until the work is
 * complete, so that a step is safe to interrupt.
 * @param {Setup} setup
 * @param {{ name: string, lock: string, isDone: () => boolean }} step
 * @param {(run: Run) => Promise<void>} work
 */
async function runStep(setup, { name, lock, isDone }, work) {
  if (isDone()) return;
  setup.signal.throwIfAborted();
  const progress = setup.progress.begin(name);
  let release;
  try {
    const holder = lockHolder(lock);
    if (holder) progress.update(`waiting for process ${holder}, which is at the same step`);
    release = await waitForLock(lock, setup.signal);
    if (!isDone()) await work(programRunner(setup, name, progress));
    progress.end('done');
  } catch (error) {
    progress.end(setup.signal.aborted ? 'stopped' : 'failed');
    const { syscall, message } = /** @type {NodeJS.ErrnoException} */ (error);
    if (!syscall) throw error;
    const hint = lock.startsWith(setup.cacheDir)
      ? '. CONVENE_CACHE_DIR can name another folder.'
      : '';
    throw new SetupError(`${name}: ${message}${hint}`, { cause: error });
  } finally {
    release?.();
  }
}

/**
 * @param {Setup} setup
 * @param {string} name
 * @param {import('./progress').StepProgress} progress
 * @returns {Run}
 */
function programRunner({ env: inherited, cacheDir, signal }, name, progress) {
  return async (command, args, { env, cwd = cacheDir, describe } = {}) => {
    signal.throwIfAborted();
    const child = spawn(command, args, {
      cwd,
      env: { ...inherited, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: true,
    });
    const stop = () => child.pid && signalGroup(child.pid, 'SIGTERM');
    signal.addEventListener('abort', stop);

    /** @type {string[]} */
    let lastLines = [];
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (raw) => {
        const line = stripVTControlCharacters(raw);
        if (line.trim() === '') return;
        lastLines = [...lastLines.slice(-24), line];
        progress.update(describe?.(line.trim()) ?? line.trim());
      });
    }
    const failure = await new Promise((resolve) => {
      child.on('error', (error) => resolve(`could not start: ${error.message}`));
      child.on('close', (code, exitSignal) =>
        resolve(code !== 0 && `ended with ${exitSignal ?? `code ${code}`}`),
      );
    });
    signal.removeEventListener('abort', stop);
    signal.throwIfAborted();
    if (!failure) return;
    const headline = `${name}: \`${path.basename(command)} ${args.join(' ')}\` ${failure}.`;
    throw new SetupError([headline, ...lastLines].join('\n  '));
  };
}

/**
 * Runs steps concurrently. The first failure aborts the others, and is thrown once all have ended.
 * @param {Setup} setup
 * @param {((setup: Setup) => Promise<unknown>)[]} steps
 */
async function runConcurrently(setup, steps) {
  const failed = new AbortController();
  const signal = AbortSignal.any([setup.signal, failed.signal]);
  await Promise.all(steps.map((step) => step({ ...setup, signal }).catch((e) => failed.abort(e))));
  signal.throwIfAborted();
}

/**
 * @param {string} name
 * @param {NodeJS.ProcessEnv} env
 * @returns {string | undefined}
 */
function findOnPath(name, env) {
  const folders = (env.PATH ?? '').split(path.delimiter).filter(Boolean);
  return folders.map((folder) => path.resolve(folder, name)).find(isExecutable);
}

/** @param {string} file */
function isExecutable(file) {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

/**
 * A short hash of the files' names and contents.
 * @param {string[]} files
 */
function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`${path.basename(file)}\0`).update(fs.readFileSync(file));
  return hash.digest('hex').slice(0, 12);
}

module.exports = { SetupError, findOnPath, fingerprint, runStep, runConcurrently };

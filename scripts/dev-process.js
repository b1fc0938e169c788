// A Node child process of `npm run dev` that can be restarted and does not outlive its parent.
const path = require('node:path');
const { spawnWithParentWatch } = require('../dist/lib/process/parent-watch');
const { signalGroup } = require('../dist/lib/process/process-identity');

/** Longer than a worker's drain. A process that is still running after this time is killed. */
const STOP_TIMEOUT_MS = 10_000;
/** A process that is not ready after this time is killed, so that later edits are not blocked. */
const START_TIMEOUT_MS = 60_000;

/**
 * @typedef {object} DevProcess
 * @property {string} name
 * @property {() => boolean} isRunning
 * @property {() => Promise<void>} stop
 * @property {(signal: AbortSignal) => Promise<RegExpExecArray>} restart Stops the process if it is
 *   running, starts it, and resolves with the match of `readyPattern`.
 */

/**
 * @param {string} name
 * @param {string[]} args Node's arguments. Paths are relative to the repository root.
 * @param {RegExp} readyPattern The process is ready once its stdout matches. Earlier stdout is hidden.
 * @param {NodeJS.ProcessEnv} env Read at each start.
 * @returns {DevProcess}
 */
function devProcess(name, args, readyPattern, env) {
  /** @type {import('node:child_process').ChildProcess | undefined} */
  let child;
  let exited = Promise.resolve();

  async function stop() {
    if (!child) return;
    const stopping = child;
    child = undefined;
    stopping.kill('SIGTERM');
    const timer = setTimeout(() => signalGroup(stopping.pid, 'SIGKILL'), STOP_TIMEOUT_MS);
    await exited;
    clearTimeout(timer);
  }

  /** @param {AbortSignal} signal */
  async function restart(signal) {
    await stop();
    signal.throwIfAborted();
    const cwd = path.join(__dirname, '..');
    const started = spawnWithParentWatch(process.execPath, args, { cwd, env, output: 'pipe' });
    child = started;
    exited = new Promise((resolve) => started.once('close', () => resolve()));
    // The CLI's hint to press Ctrl-C again would be misleading during a reload.
    started.stderr.on('data', (text) =>
      process.stderr.write(`${text}`.replace(/^Stopping\..*\n/m, '')),
    );

    const timer = setTimeout(() => signalGroup(started.pid, 'SIGKILL'), START_TIMEOUT_MS);
    let ready = null;
    let onAbort;
    return new Promise((resolve, reject) => {
      let output = '';
      started.stdout.on('data', (text) => {
        if (ready) return process.stdout.write(text);
        ready = readyPattern.exec((output += text));
        if (ready) resolve(ready);
      });
      started.once('close', (code, exitSignal) => {
        if (child !== started) return;
        child = undefined;
        const message = `The ${name} ended with ${exitSignal ?? `code ${code}`}.`;
        if (ready) console.error(message);
        reject(new Error(message));
      });
      onAbort = () => reject(signal.reason);
      signal.addEventListener('abort', onAbort, { once: true });
    }).finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', onAbort);
    });
  }

  return { name, isRunning: () => child !== undefined, restart, stop };
}

module.exports = { devProcess };

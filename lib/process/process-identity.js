const { execFileSync } = require('node:child_process');
const { readFileSync } = require('node:fs');

/**
 * Identifies a running process by its pid and start time, so a reused pid has another identity.
 * @param {number} pid
 * @returns {string | undefined} Safe as a file name. Undefined when no such process runs.
 */
function identityOf(pid) {
  try {
    const [state, start] = process.platform === 'linux' ? readProc(pid) : readPs(pid);
    return state?.startsWith('Z') ? undefined : `${pid}-${start?.replace(/\W/g, '')}`;
  } catch (error) {
    const { code, status } = /** @type {{ code?: string, status?: number }} */ (error);
    if (code === 'ENOENT' || code === 'ESRCH' || status === 1) return undefined;
    throw error;
  }
}

/** @param {number} pid */
function readProc(pid) {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  // The program's name comes first, in brackets, and may hold spaces and brackets of its own.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
  return [fields[0], `${fields[19]}_${boot}`];
}

/** @param {number} pid */
function readPs(pid) {
  const [state, ...start] = execFileSync('/bin/ps', ['-o', 'state=,lstart=', '-p', String(pid)], {
    encoding: 'utf8',
    env: { LC_ALL: 'C', TZ: 'UTC' },
    stdio: 'pipe',
  })
    .trim()
    .split(/\s+/);
  return [state, start.join('_')];
}

/**
 * @param {string} identity From `identityOf`.
 * @returns {number | undefined} The pid, if that same process is still running.
 */
function livingPid(identity) {
  const pid = Number.parseInt(identity, 10);
  return pid > 0 && identityOf(pid) === identity ? pid : undefined;
}

/**
 * Signals a process that was started `detached`, and the rest of its process group.
 * @param {number} pid
 * @param {NodeJS.Signals} signal
 */
function signalGroup(pid, signal) {
  try {
    process.kill(-pid, signal);
  } catch (error) {
    // The group is gone. macOS returns EPERM when only zombies are left in it.
    const { code } = /** @type {NodeJS.ErrnoException} */ (error);
    if (code !== 'ESRCH' && code !== 'EPERM') throw error;
  }
}

module.exports = { identityOf, livingPid, signalGroup };

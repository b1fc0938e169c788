// A lock is a folder with one file, named after the process that holds it. Taking the lock is
// atomic, because renaming a folder onto another succeeds only if the target is missing or empty. A
// dead holder's file is removed by name, so the cleanup cannot remove a new holder.
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { identityOf, livingPid } = require('./process-identity');

/**
 * @param {string} lock
 * @returns {number | undefined} The pid of the running process that holds the lock.
 */
function lockHolder(lock) {
  return holderFiles(lock).map(livingPid).find(Boolean);
}

/** @param {string} lock */
function holderFiles(lock) {
  return fs.existsSync(lock) ? fs.readdirSync(lock) : [];
}

/**
 * Takes the lock until it is released or this process ends, even by SIGKILL.
 * @param {string} lock
 * @returns {(() => void) | undefined} The release function, or undefined if the lock is held.
 */
function tryLock(lock) {
  for (const holder of holderFiles(lock)) {
    if (livingPid(holder)) return undefined;
    fs.rmSync(path.join(lock, holder), { force: true });
  }
  const ownIdentity = String(identityOf(process.pid));
  fs.mkdirSync(path.dirname(lock), { recursive: true });
  const tempFolder = fs.mkdtempSync(`${lock}.`);
  fs.writeFileSync(path.join(tempFolder, ownIdentity), '');
  try {
    fs.renameSync(tempFolder, lock);
    return () => fs.rmSync(path.join(lock, ownIdentity), { force: true });
  } catch (error) {
    fs.rmSync(tempFolder, { recursive: true });
    const { code } = /** @type {NodeJS.ErrnoException} */ (error);
    if (code === 'ENOTEMPTY' || code === 'EEXIST') return undefined;
    throw error;
  }
}

/**
 * @param {string} lock
 * @param {AbortSignal} [signal]
 * @returns {Promise<() => void>} The release function.
 */
async function waitForLock(lock, signal) {
  for (;;) {
    const release = tryLock(lock);
    if (release) return release;
    await sleep(100, undefined, { signal });
  }
}

module.exports = { lockHolder, tryLock, waitForLock };

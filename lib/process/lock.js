// A lock is a folder with one file, named after the process that holds it. Renaming a folder onto
// another succeeds only while that one is missing or empty, so taking it is atomic; and a dead
// holder's file is removed by name, so clearing it cannot evict whoever got there first.
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { identityOf, livingPid } = require('./process-identity');

/**
 * @param {string} lock
 * @returns {number | undefined} The pid of the living process that holds the lock.
 */
function lockHolder(lock) {
  return claimsOn(lock).map(livingPid).find(Boolean);
}

/** @param {string} lock */
function claimsOn(lock) {
  return fs.existsSync(lock) ? fs.readdirSync(lock) : [];
}

/**
 * Takes the lock until it is released or this process ends, however it ends.
 * @param {string} lock
 * @returns {(() => void) | undefined} What releases it. Undefined when it is held.
 */
function tryLock(lock) {
  for (const claim of claimsOn(lock)) {
    if (livingPid(claim)) return undefined;
    fs.rmSync(path.join(lock, claim), { force: true });
  }
  const me = String(identityOf(process.pid));
  fs.mkdirSync(path.dirname(lock), { recursive: true });
  const draft = fs.mkdtempSync(`${lock}.`);
  fs.writeFileSync(path.join(draft, me), '');
  try {
    fs.renameSync(draft, lock);
    return () => fs.rmSync(path.join(lock, me), { force: true });
  } catch (error) {
    fs.rmSync(draft, { recursive: true });
    const { code } = /** @type {NodeJS.ErrnoException} */ (error);
    if (code === 'ENOTEMPTY' || code === 'EEXIST') return undefined;
    throw error;
  }
}

/**
 * @param {string} lock
 * @param {AbortSignal} [signal]
 * @returns {Promise<() => void>} What releases it.
 */
async function waitForLock(lock, signal) {
  for (;;) {
    const release = tryLock(lock);
    if (release) return release;
    await sleep(100, undefined, { signal });
  }
}

module.exports = { lockHolder, tryLock, waitForLock };

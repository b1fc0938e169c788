const { homedir } = require('node:os');
const path = require('node:path');

/** @returns {string} The default of CONVENE_CACHE_DIR. */
function userCacheFolder() {
  const fallback = process.platform === 'darwin' ? 'Library/Caches' : '.cache';
  return path.join(process.env.XDG_CACHE_HOME || path.join(homedir(), fallback), 'convene');
}

module.exports = { userCacheFolder };

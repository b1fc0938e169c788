// This folder is plain JavaScript with no dependency, because in a fresh clone it runs before
// `npm install` has finished.
const { ensurePython } = require('./python');
const { ensureRuntime } = require('./runtime');
const { sideBySide } = require('./step');
const { ensureTool } = require('./wheels');

/**
 * @typedef {'runtime' | 'temporal' | 'python' | 'test-tools'} Need
 *
 * @typedef {object} Tools Each is absent when it was not needed, or the settings name their own.
 * @property {import('./runtime').RuntimeSource} [runtime]
 * @property {string} [temporal]
 * @property {string} [python]
 *
 * @typedef {object} Settings
 * @property {string} [MACP_RUNTIME_ADDRESS]
 * @property {string} [TEMPORAL_ADDRESS]
 * @property {string} [CONVENE_PYTHON]
 * @property {string} [CONVENE_RUNTIME_OPT_LEVEL]
 */

/**
 * Finds or installs what is needed, side by side.
 * @param {import('./step').Setup} setup
 * @param {Need[]} needs
 * @param {Settings} settings
 * @returns {Promise<Tools>}
 */
async function provision(setup, needs, settings) {
  /** @type {Tools} */
  const tools = {};
  const dev = needs.includes('test-tools');
  /** @type {Record<Need, (setup: import('./step').Setup) => Promise<void>>} */
  const steps = {
    async runtime(setup) {
      if (settings.MACP_RUNTIME_ADDRESS) return;
      tools.runtime = await ensureRuntime(setup, settings.CONVENE_RUNTIME_OPT_LEVEL);
    },
    async temporal(setup) {
      if (!settings.TEMPORAL_ADDRESS) tools.temporal = await ensureTool(setup, 'temporal');
    },
    async python(setup) {
      if (!settings.CONVENE_PYTHON) tools.python = await ensurePython(setup, { dev });
    },
    async 'test-tools'(setup) {
      await ensureTool(setup, 'temporal-test-server');
    },
  };
  await sideBySide(
    setup,
    needs.map((need) => steps[need]),
  );
  return tools;
}

module.exports = { provision };

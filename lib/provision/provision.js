// This folder is plain JavaScript with no dependency, because in a fresh clone it runs before
// `npm install` has finished.
const { ensurePython } = require('./python');
const { ensureRuntime } = require('./runtime');
const { runConcurrently } = require('./step');
const { ensureTool } = require('./wheels');

/**
 * @typedef {'runtime' | 'temporal' | 'python' | 'test-tools'} ToolName
 *
 * @typedef {object} Tools A tool is absent if it was not requested, or a setting replaces it.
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
 * Finds or installs the requested tools, concurrently.
 * @param {import('./step').Setup} setup
 * @param {ToolName[]} toolNames
 * @param {Settings} settings
 * @returns {Promise<Tools>}
 */
async function provision(setup, toolNames, settings) {
  /** @type {Tools} */
  const tools = {};
  const dev = toolNames.includes('test-tools');
  /** @type {Record<ToolName, (setup: import('./step').Setup) => Promise<void>>} */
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
  await runConcurrently(
    setup,
    toolNames.map((name) => steps[name]),
  );
  return tools;
}

module.exports = { provision };

// One environment for each version of agents/constraints.txt. That file fixes every package's
// version, so an environment only ever gains packages, and whoever is using it is not disturbed.
const fs = require('node:fs');
const path = require('node:path');
const { SetupError, fingerprint, runStep } = require('./step');
const { ensureTool } = require('./wheels');

/** @typedef {import('./step').Setup} Setup */

/** The MACP SDK sets the lower bound, and CrewAI the upper. */
const PYTHON_VERSIONS = '>=3.11,<3.14';

/**
 * @param {Pick<Setup, 'root' | 'cacheDir'>} setup
 * @param {boolean} dev
 */
function environmentOf({ root, cacheDir }, dev) {
  const agents = path.join(root, 'agents');
  const lists = dev ? ['requirements.txt', 'requirements-dev.txt'] : ['requirements.txt'];
  /** @param {string[]} names */
  const hashOf = (names) => fingerprint(names.map((name) => path.join(agents, name)));
  const folder = path.join(cacheDir, `python-${hashOf(['constraints.txt'])}`);
  const python = path.join(folder, 'bin/python');
  /** @param {string} list */
  const stampOf = (list) => path.join(folder, `installed-${hashOf([list])}`);
  const stamps = lists.map(stampOf);
  const isDone = () => [python, ...stamps].every((file) => fs.existsSync(file));
  return { agents, lists, folder, python, stamps, isDone };
}

/**
 * @param {Pick<Setup, 'root' | 'cacheDir'>} setup
 * @returns {string | undefined} The interpreter, if it has all that agents need.
 */
function findPython(setup) {
  const { python, isDone } = environmentOf(setup, false);
  return isDone() ? python : undefined;
}

/**
 * @param {Setup} setup
 * @param {{ dev?: boolean }} [options] `dev` adds the tools that test and check the code.
 * @returns {Promise<string>} The interpreter.
 */
async function ensurePython(setup, { dev = false } = {}) {
  const { agents, lists, folder, python, stamps, isDone } = environmentOf(setup, dev);
  if (isDone()) return python;

  const uv = await ensureTool(setup, 'uv');
  await runStep(setup, { name: 'Python packages', lock: `${folder}.lock`, isDone }, async (run) => {
    if (!fs.existsSync(python) || !fs.readdirSync(folder).some((f) => f.startsWith('installed-'))) {
      fs.rmSync(folder, { recursive: true, force: true });
      await run(uv, ['venv', '--no-project', '--python', PYTHON_VERSIONS, folder]).catch(
        explainMissingPython,
      );
    }
    // An interrupted install can leave half a package that passes for a whole one.
    const unfinished = path.join(folder, 'unfinished');
    const repair = fs.existsSync(unfinished) ? ['--reinstall'] : [];
    fs.writeFileSync(unfinished, '');
    // Relative names, because uv splits the value of -c at spaces.
    const wanted = ['-c', 'constraints.txt', ...lists.flatMap((list) => ['-r', list])];
    // Agents write no bytecode, so without this every start would compile the frameworks anew.
    const install = ['pip', 'install', '--compile-bytecode', '--python', python];
    await run(uv, [...install, ...repair, ...wanted], { cwd: agents });
    fs.rmSync(unfinished);
    for (const stamp of stamps) fs.writeFileSync(stamp, '');
  });
  return python;
}

/** @param {Error} error */
function explainMissingPython(error) {
  if (!(error instanceof SetupError)) throw error;
  throw new SetupError(
    'Agents need Python 3.11, 3.12 or 3.13, and none could be found or fetched. ' +
      `Install one, or name your own environment in CONVENE_PYTHON.\n${error.message}`,
  );
}

module.exports = { ensurePython, findPython };

// One environment for each version of agents/constraints.txt. That file pins every package's
// version, so an environment only gains packages, and an install never breaks a process using it.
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
function describeVenv({ root, cacheDir }, dev) {
  const agents = path.join(root, 'agents');
  const requirementFiles = dev
    ? ['requirements.txt', 'requirements-dev.txt']
    : ['requirements.txt'];
  /** @param {string[]} names */
  const hashOf = (names) => fingerprint(names.map((name) => path.join(agents, name)));
  const folder = path.join(cacheDir, `python-${hashOf(['constraints.txt'])}`);
  const python = path.join(folder, 'bin/python');
  /** @param {string} requirementFile */
  const stampOf = (requirementFile) => path.join(folder, `installed-${hashOf([requirementFile])}`);
  const stamps = requirementFiles.map(stampOf);
  const isDone = () => [python, ...stamps].every((file) => fs.existsSync(file));
  return { agents, requirementFiles, folder, python, stamps, isDone };
}

/**
 * @param {Pick<Setup, 'root' | 'cacheDir'>} setup
 * @returns {string | undefined} The interpreter, if the agents' packages are installed.
 */
function findPython(setup) {
  const { python, isDone } = describeVenv(setup, false);
  return isDone() ? python : undefined;
}

/**
 * @param {Setup} setup
 * @param {{ dev?: boolean }} [options] `dev` adds the tools that test and check the code.
 * @returns {Promise<string>} The interpreter.
 */
async function ensurePython(setup, { dev = false } = {}) {
  const { agents, requirementFiles, folder, python, stamps, isDone } = describeVenv(setup, dev);
  if (isDone()) return python;

  const uv = await ensureTool(setup, 'uv');
  await runStep(setup, { name: 'Python packages', lock: `${folder}.lock`, isDone }, async (run) => {
    if (!fs.existsSync(python) || !fs.readdirSync(folder).some((f) => f.startsWith('installed-'))) {
      fs.rmSync(folder, { recursive: true, force: true });
      await run(uv, ['venv', '--no-project', '--python', PYTHON_VERSIONS, folder]).catch(
        explainMissingPython,
      );
    }
    // An interrupted install can leave a partial package that looks complete.
    const unfinishedMarker = path.join(folder, 'unfinished');
    const repair = fs.existsSync(unfinishedMarker) ? ['--reinstall'] : [];
    fs.writeFileSync(unfinishedMarker, '');
    // Relative names, because uv splits the value of -c at spaces.
    const requirementArgs = [
      '-c',
      'constraints.txt',
      ...requirementFiles.flatMap((file) => ['-r', file]),
    ];
    // Agents write no bytecode, so without --compile-bytecode every start would recompile the
    // frameworks.
    const install = ['pip', 'install', '--compile-bytecode', '--python', python];
    await run(uv, [...install, ...repair, ...requirementArgs], { cwd: agents });
    fs.rmSync(unfinishedMarker);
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

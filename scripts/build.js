// Builds dist/. A step is skipped if its inputs are unchanged. `npm run typecheck` checks the types.
// Arguments name the steps to run. Default: all steps.
const fs = require('node:fs');
const path = require('node:path');
const { fingerprint } = require('../lib/provision/step');
const { include: checkedFolders } = require('../tsconfig.json');

const root = path.join(__dirname, '..');
const dist = path.join(root, 'dist');
// Benchmarks run from their source.
const sourceFolders = checkedFolders.filter((folder) => folder !== 'bench');
const FAILURE_CONVERTER = 'lib/temporal/failure-converter.ts';
const WORKFLOW_INPUTS = [
  'workflows',
  'lib/run',
  'lib/util/errors.ts',
  'lib/temporal/contract.ts',
  FAILURE_CONVERTER,
];

/**
 * Steps run in this order. Each step loads its npm packages lazily, because this file is also
 * loaded before `npm install` has run.
 * @type {{ name: string, inputs: string[], run: () => Promise<unknown> }[]}
 */
const STEPS = [
  { name: 'transpile', inputs: sourceFolders, run: transpile },
  { name: 'workflows', inputs: WORKFLOW_INPUTS, run: () => bundleWorkflows('workflow-bundle.js') },
  {
    // The failure converter is compiled into the bundle, and encrypted payloads need their own.
    name: 'workflows-encrypting',
    inputs: WORKFLOW_INPUTS,
    run: () => bundleWorkflows('workflow-bundle-encrypting.js', path.join(root, FAILURE_CONVERTER)),
  },
  {
    name: 'console',
    inputs: ['console', 'lib/client', 'lib/run', 'lib/util/errors.ts'],
    run: bundleConsole,
  },
];

/** Transpiles each file separately, so that dist/ has the same layout as the source. */
function transpile() {
  const sources = listFiles(sourceFolders).filter((file) => /(?<!\.d)\.[jt]s$/.test(file));
  removeStaleOutput(sources);
  return require('esbuild').build({
    entryPoints: sources,
    outbase: root,
    outdir: dist,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    // Turns import() into a lazy require(), which resolves paths as the static imports do.
    supported: { 'dynamic-import': false },
    sourcemap: true,
  });
}

/**
 * Node prefers a leftover `x.js` to a newer `x/index.js`, so output without a source is removed.
 * @param {string[]} sources
 */
function removeStaleOutput(sources) {
  const moduleName = (folder, file) =>
    path.relative(folder, file).replace(/(\.d\.ts|\.[jt]s|\.js\.map)$/, '');
  const modules = new Set(sources.map((file) => moduleName(root, file)));
  for (const file of listFiles(sourceFolders.map((folder) => path.join('dist', folder)))) {
    if (!modules.has(moduleName(dist, file))) fs.rmSync(file);
  }
}

/**
 * Bundling takes seconds, so the build does it instead of each worker at startup.
 * @param {string} fileName
 * @param {string} [failureConverterPath]
 */
async function bundleWorkflows(fileName, failureConverterPath) {
  const { bundleWorkflowCode, DefaultLogger } = require('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: path.join(root, 'workflows/index.ts'),
    failureConverterPath,
    logger: new DefaultLogger('WARN'),
  });
  fs.writeFileSync(path.join(dist, fileName), code);
}

async function bundleConsole() {
  const vite = await import('vite');
  // Under NODE_ENV=test, React would be bundled with its slow development checks.
  process.env.NODE_ENV = 'production';
  await vite.build({ root: path.join(root, 'console'), configLoader: 'native' });
}

/**
 * @param {string[]} inputs Files and folders, relative to the repository root.
 * @returns {string[]}
 */
function listFiles(inputs) {
  return inputs.flatMap((input) => {
    const file = path.join(root, input);
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats?.isDirectory()) return stats ? [file] : [];
    const names = fs
      .readdirSync(file)
      .filter((name) => !/^(\.|node_modules|__pycache__)/.test(name));
    return listFiles(names.map((name) => path.join(input, name)));
  });
}

/** @param {(typeof STEPS)[number]} step */
function stepStatus({ name, inputs }) {
  const stampFile = path.join(dist, `.built-${name}`);
  const inputsHash = fingerprint(listFiles([...inputs, 'package-lock.json', 'scripts/build.js']));
  const isDone = fs.existsSync(stampFile) && fs.readFileSync(stampFile, 'utf8') === inputsHash;
  return { stampFile, inputsHash, isDone };
}

/** @param {string[]} names An empty list selects all steps. */
function selectSteps(names) {
  const known = STEPS.map((step) => step.name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown) throw new Error(`There is no build step "${unknown}". Steps: ${known.join(', ')}.`);
  return STEPS.filter((step) => names.length === 0 || names.includes(step.name));
}

/** @param {string[]} stepNames */
const isBuilt = (stepNames) => selectSteps(stepNames).every((step) => stepStatus(step).isDone);

/** @param {string[]} stepNames */
async function build(stepNames) {
  for (const step of selectSteps(stepNames)) {
    const { stampFile, inputsHash, isDone } = stepStatus(step);
    if (isDone) continue;
    fs.rmSync(stampFile, { force: true });
    fs.mkdirSync(dist, { recursive: true });
    await step.run();
    fs.writeFileSync(stampFile, inputsHash);
  }
}

if (require.main === module) {
  build(process.argv.slice(2)).catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}

module.exports = { build, isBuilt, listFiles, sourceFolders };

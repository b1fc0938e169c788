// Builds dist/. A step is skipped while its inputs are unchanged. Types are `npm run typecheck`'s job.
const fs = require('node:fs');
const path = require('node:path');
const { fingerprint } = require('../lib/provision/step');
const { include: checkedFolders } = require('../tsconfig.json');

const root = path.join(__dirname, '..');
const dist = path.join(root, 'dist');
// Benchmarks run from their source.
const sourceFolders = checkedFolders.filter((folder) => folder !== 'bench');
const FAILURE_CONVERTER = 'lib/temporal/failure-converter.ts';

/**
 * Steps run in this order, and load their packages when they run: this file is also read before
 * those are installed.
 * @type {{ name: string, inputs: string[], run: () => Promise<unknown> }[]}
 */
const STEPS = [
  { name: 'transpile', inputs: sourceFolders, run: transpile },
  {
    name: 'workflows',
    inputs: [
      'workflows',
      'lib/run',
      'lib/util/errors.ts',
      'lib/temporal/contract.ts',
      FAILURE_CONVERTER,
    ],
    run: bundleWorkflows,
  },
  {
    name: 'console',
    inputs: ['console', 'lib/client', 'lib/run', 'lib/util/errors.ts'],
    run: bundleConsole,
  },
];

/** File by file, so that dist/ mirrors the source. */
function transpile() {
  const sources = filesIn(sourceFolders).filter((file) => /(?<!\.d)\.[jt]s$/.test(file));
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
  const moduleOf = (folder, file) =>
    path.relative(folder, file).replace(/(\.d\.ts|\.[jt]s|\.js\.map)$/, '');
  const modules = new Set(sources.map((file) => moduleOf(root, file)));
  for (const file of filesIn(sourceFolders.map((folder) => path.join('dist', folder)))) {
    if (!modules.has(moduleOf(dist, file))) fs.rmSync(file);
  }
}

/** Once here, rather than for seconds at every start of a worker. */
async function bundleWorkflows() {
  const { bundleWorkflowCode, DefaultLogger } = require('@temporalio/worker');
  // A bundle holds its failure converter, and encrypted payloads need another.
  const converters = { '': undefined, '-encrypting': path.join(root, FAILURE_CONVERTER) };
  for (const [suffix, failureConverterPath] of Object.entries(converters)) {
    const { code } = await bundleWorkflowCode({
      workflowsPath: path.join(root, 'workflows/index.ts'),
      failureConverterPath,
      logger: new DefaultLogger('WARN'),
    });
    fs.writeFileSync(path.join(dist, `workflow-bundle${suffix}.js`), code);
  }
}

async function bundleConsole() {
  const vite = await import('vite');
  // Under NODE_ENV=test, React would be bundled with its slow development checks.
  process.env.NODE_ENV = 'production';
  await vite.build({ root: path.join(root, 'console'), configLoader: 'native' });
}

/**
 * @param {string[]} inputs Files and folders, from the root.
 * @returns {string[]}
 */
function filesIn(inputs) {
  return inputs.flatMap((input) => {
    const file = path.join(root, input);
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats?.isDirectory()) return stats ? [file] : [];
    const names = fs
      .readdirSync(file)
      .filter((name) => !/^(\.|node_modules|__pycache__)/.test(name));
    return filesIn(names.map((name) => path.join(input, name)));
  });
}

/** @param {(typeof STEPS)[number]} step */
function stateOf({ name, inputs }) {
  const stamp = path.join(dist, `.built-${name}`);
  const wanted = fingerprint(filesIn([...inputs, 'package-lock.json', 'scripts/build.js']));
  const isDone = fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === wanted;
  return { stamp, wanted, isDone };
}

const isBuilt = () => STEPS.every((step) => stateOf(step).isDone);

async function build() {
  for (const step of STEPS) {
    const { stamp, wanted, isDone } = stateOf(step);
    if (isDone) continue;
    fs.rmSync(stamp, { force: true });
    await step.run();
    fs.writeFileSync(stamp, wanted);
  }
}

if (require.main === module) {
  build().catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}

module.exports = { isBuilt };

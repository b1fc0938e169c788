// Run by the Dockerfile. Installs the agents' Python environment in the cache, and copies the
// Temporal binary to the folder given as the argument.
const fs = require('node:fs');
const path = require('node:path');
const { createProgress } = require('../lib/provision/progress');
const { provision } = require('../lib/provision/provision');

const [outputDir] = process.argv.slice(2);
const setup = {
  root: path.join(__dirname, '..'),
  cacheDir: process.env.CONVENE_CACHE_DIR,
  env: process.env,
  progress: createProgress(process.stderr),
  signal: new AbortController().signal,
};

void provision(setup, ['python', 'temporal'], {}).then(({ temporal }) => {
  fs.cpSync(temporal, path.join(outputDir, 'temporal'));
});

// npm's `prepare`: builds what is published, for `npm pack` and for an install from a git URL.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
const { npm_command: command, npm_config_local_prefix: project } = process.env;

// npm also runs `prepare` for `npm ci` and `npx` in a checkout, where prepare-checkout.js builds.
const isOwnProject = project !== undefined && fs.realpathSync(project) === root;
if (isOwnProject && command !== 'pack' && command !== 'publish') process.exit(0);

// Output goes to stderr, because `npm pack` prints its result on stdout.
const runNode = (...args) => execFileSync(process.execPath, args, { cwd: root, stdio: [0, 2, 2] });

// A clean build, so that no stale file is published.
fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });
runNode('scripts/build.js');
runNode(require.resolve('typescript/bin/tsc'), '--project', 'tsconfig.package.json');

// npm's `prepare`: builds what is published, for `npm pack` and for an install from a git URL.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
const { npm_command: command, npm_config_local_prefix: project } = process.env;

// npm also calls this for a checkout's own `npm ci` and `npx`, where set-up sees to the build.
const isOwnProject = project !== undefined && fs.realpathSync(project) === root;
if (isOwnProject && command !== 'pack' && command !== 'publish') process.exit(0);

// On stderr, because `npm pack` prints its result on stdout.
const node = (...args) => execFileSync(process.execPath, args, { cwd: root, stdio: [0, 2, 2] });

// Nothing but a fresh build is published.
fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });
node('scripts/build.js');
node(require.resolve('typescript/bin/tsc'), '--project', 'tsconfig.package.json');

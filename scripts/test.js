// `npm test`: sets up, then runs Jest and pytest. With arguments, only Jest runs, and gets them.
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { prepareForTests } = require('./setup');

/**
 * @param {string} command
 * @param {string[]} args
 * @returns {boolean} Whether the command exited with code 0.
 */
function run(command, args) {
  const cwd = path.join(__dirname, '..');
  return spawnSync(command, args, { cwd, stdio: 'inherit' }).status === 0;
}

void prepareForTests().then(({ python }) => {
  const jestArgs = process.argv.slice(2);
  const results = [run(process.execPath, ['node_modules/jest/bin/jest.js', ...jestArgs])];
  if (jestArgs.length === 0)
    results.push(run(String(python), ['-m', 'pytest', '-q', 'test/python']));
  process.exitCode = results.every(Boolean) ? 0 : 1;
});

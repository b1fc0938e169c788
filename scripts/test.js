// `npm test`: sets up, then runs Jest and pytest. With arguments, only Jest runs, and gets them.
// `npm run test:slow` passes `--slow`, which runs the files that `npm test` leaves out.
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { prepareForTests } = require('./setup');

/** These start or kill whole stacks, start many commands, or import several frameworks. */
const SLOW_TESTS = [
  'test/e2e/a2a-seats.test.ts',
  'test/e2e/arp-pairing.test.ts',
  'test/e2e/arp-requests.test.ts',
  'test/e2e/backtest-command.test.ts',
  'test/e2e/clients.test.ts',
  'test/e2e/console/own-api.test.ts',
  'test/e2e/console/pages.test.ts',
  'test/e2e/faults.test.ts',
  'test/e2e/http-seats.test.ts',
  'test/e2e/limits.test.ts',
  'test/e2e/long-wait.test.ts',
  'test/e2e/mcp-server.test.ts',
  'test/e2e/model-calls.test.ts',
  'test/e2e/models.test.ts',
  'test/e2e/models-frameworks.test.ts',
  'test/e2e/odd-messages.test.ts',
  'test/e2e/outside-services.test.ts',
  'test/e2e/panel-backtests.test.ts',
  'test/e2e/plain-agents.test.ts',
  'test/e2e/review-links.test.ts',
  'test/e2e/runs-cli.test.ts',
  'test/e2e/seals.test.ts',
  'test/e2e/secured-server.test.ts',
  'test/e2e/tools.test.ts',
  'test/e2e/up.test.ts',
  'test/integration/a2a.test.ts',
  'test/integration/arp-pairing.test.ts',
  'test/integration/arp-inbox.test.ts',
  'test/integration/arp-policy-errors.test.ts',
  'test/integration/behind-proxy.test.ts',
  'test/integration/code-seats.test.ts',
  'test/integration/dead-worker.test.ts',
  'test/integration/dev.test.ts',
  'test/integration/doctor.test.ts',
  'test/integration/embedded-stack.test.ts',
  'test/integration/host-check.test.ts',
  'test/integration/labels.test.ts',
  'test/integration/own-runtime.test.ts',
  'test/integration/postgres-pooler.test.ts',
  'test/integration/postgres-tls.test.ts',
  'test/integration/python-kit-gateway.test.ts',
  'test/integration/remote-seat.test.ts',
  'test/integration/shipped-models.test.ts',
  'test/integration/test-command.test.ts',
  'test/integration/tool-servers.test.ts',
];

/**
 * @param {string[]} args
 * @returns {string[]}
 */
function jestArgsFor(args) {
  if (args.length === 0) return ['--testPathIgnorePatterns', ...SLOW_TESTS];
  return args.flatMap((arg) => (arg === '--slow' ? SLOW_TESTS : arg));
}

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
  const args = process.argv.slice(2);
  const results = [run(process.execPath, ['node_modules/jest/bin/jest.js', ...jestArgsFor(args)])];
  if (args.length === 0) results.push(run(String(python), ['-m', 'pytest', '-q', 'test/python']));
  process.exitCode = results.every(Boolean) ? 0 : 1;
});

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { validate } from '../../cli/commands/scenario/handlers';

const folder = mkdtempSync(path.join(tmpdir(), 'convene-report-'));

afterAll(() => {
  process.exitCode = undefined;
  rmSync(folder, { recursive: true });
});

test("control characters in a scenario's keys do not reach the terminal", () => {
  const file = path.join(folder, 'scenario.yaml');
  writeFileSync(file, '"\\e[2Jwipe": 1\n');
  const log = jest.spyOn(console, 'log').mockImplementation();
  validate([file], { packsRoot: folder });
  const printed = log.mock.calls.join('\n');
  expect(printed).toContain('[2Jwipe');
  expect(printed).not.toContain('\x1b');
});

import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { call, FRAUD, UNDECIDED } from '../support/api';
import { startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();

describe.each(['backtest', 'batch'])('convene %s', (name) => {
  async function convene(...args: string[]) {
    const command = startConvene([name, ...args], stack.env);
    return { code: await command.exited, output: command.output() };
  }

  test('its help names it backtest', async () => {
    const { output } = await convene('--help');
    expect(output).toMatch(/^Usage: convene backtest\|batch /);
    expect(output.match(/batch/gi)).toHaveLength(1);
  });

  test('it checks, runs, lists and reports on a file', async () => {
    const file = path.join(stack.dataDir, `${name}-cases.csv`);
    const out = path.join(stack.dataDir, `${name}-result.csv`);
    const sample = readFileSync(path.join(stack.packsDir, 'fraud/samples/purchases.csv'), 'utf8');
    writeFileSync(file, sample.split('\n').slice(0, 2).join('\n'));

    expect(await convene(FRAUD, file, '--check')).toEqual({
      code: 0,
      output: expect.stringContaining('Rows: 1. Problems: 0.'),
    });
    const started = await convene(FRAUD, file, '--template', 'strict-risk', '--concurrency', '1');
    expect(started).toEqual({ code: 0, output: expect.stringContaining('Template strict-risk') });
    const id = /^Backtest (\S+)$/m.exec(started.output)![1]!;

    expect(JSON.parse((await convene('list', '--json')).output)).toContainEqual(
      expect.objectContaining({ id, concurrency: 1 }),
    );
    expect((await convene('watch', id.slice(0, 8), '--out', out)).code).toBe(0);
    expect(readFileSync(out, 'utf8')).toContain('CUST-3001');

    expect((await convene('delete', id.slice(0, 8))).output).toContain(`${id} is deleted`);
    expect(await convene('watch', id.slice(0, 8))).toEqual({
      code: 1,
      output: expect.stringContaining("No backtest's id starts with"),
    });
  });

  test('it cancels and retries, and its hints say backtest', async () => {
    const route = `/batches?${new URLSearchParams({ scenarioRef: UNDECIDED })}`;
    const { id } = (await call(stack, 'POST', route, 'behaviour\nwait')).body;

    expect((await convene('cancel', id.slice(0, 8))).output).toContain(
      `Backtest ${id} is cancelled`,
    );
    expect(await convene('watch', id)).toEqual({
      code: 1,
      output: expect.stringContaining(`convene backtest retry ${id}`),
    });

    const retry = startConvene([name, 'retry', id.slice(0, 8)], stack.env);
    await until(() => retry.output().includes(`Backtest ${id}`));
    expect((await convene('cancel', id)).code).toBe(0);
    expect(await retry.exited).toBe(1);
  });
});

test.each([
  ['comapre a b', `unknown command 'comapre' (did you mean "compare"?)`],
  ['lsit', '(did you mean "list"?)'],
  ['score a', '(did you mean "scores"?)'],
  ['advice a --errors a:b=2', '(did you mean "advise"?)'],
  [FRAUD, "missing required argument 'file'"],
])('convene backtest %s says: %s', async (args, message) => {
  const command = startConvene(['backtest', ...args.split(' ')], stack.env);
  expect(await command.exited).toBe(1);
  expect(command.output()).toContain(message);
});

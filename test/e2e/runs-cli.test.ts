import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { packageRoot } from '../../lib/config/paths';
import { clientOf, eventOf, UNDECIDED } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { startConvene } from '../support/processes';
import { sharedStack } from '../support/stack';
import { runTwoProposals } from '../support/two-proposals';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

async function runs(...args: string[]) {
  const command = startConvene(['runs', ...args], stack.env);
  return { code: await command.exited, output: command.output() };
}

test('a run is cancelled, retried, watched, listed, shown and exported', async () => {
  const tag = randomUUID();
  const metadata = { scenarioRef: 'desk/\u001b[2Jorder@1' };
  const first = await client.startRun({
    ...externalDescriptor({ metadata }),
    execution: { tags: [tag] },
  });
  const shortId = first.runId.slice(0, 8);
  expect((await runs('cancel', shortId, '--reason', 'wrong desk')).output).toMatch(/wrong desk/);

  const { runId } = JSON.parse((await runs('retry', shortId, '--json')).output);
  const watching = runs('watch', runId);
  await direct.open(runId);
  await eventOf(client, runId, 'proposal.created');
  await direct.commit(runId, 'ship');
  expect(await watching).toEqual({
    code: 0,
    output: expect.stringMatching(/run.created[^]*Decision: ship/),
  });

  const [list, show, lines, refused] = await Promise.all([
    runs('list', '--tags', tag),
    runs('show', runId),
    runs('export', runId, '--format', 'jsonl'),
    runs('retry', runId),
  ]);
  expect(
    list.output
      .trimEnd()
      .split('\n')
      .map((row) => row.split(/ {2,}/).slice(0, 4)),
  ).toEqual([
    ['ID', 'STATUS', 'SCENARIO', 'OUTCOME'],
    [runId, 'completed', 'desk/\uFFFD[2Jorder@1', 'ship'],
    [first.runId, 'cancelled', 'desk/\uFFFD[2Jorder@1', 'RUN_CANCELLED'],
  ]);
  expect(show.output).toMatch(new RegExp(`Retry of +${first.runId}[^]*chair[^]*Decision: ship`));
  expect(JSON.parse(lines.output.trimEnd().split('\n').at(-1)!).eventType).toBe('run.completed');
  expect(refused).toEqual({
    code: 1,
    output: expect.stringMatching(/^INVALID_STATE_TRANSITION: .* is completed.*\n$/),
  });
});

test('a long result is piped in full, and a closed pipe causes no error', async () => {
  const note = 'x'.repeat(100_000);
  const convene = (line: string, ...args: string[]) =>
    promisify(execFile)('sh', ['-c', `"$0" bin/convene.js ${line}`, process.execPath, ...args], {
      cwd: packageRoot,
      env: stack.env,
    });
  // The shell's `read` takes a byte at a time, which makes it a slow reader.
  const slowly = 'while IFS= read -r line; do printf "%s\\n" "$line"; done';
  const result = await convene(
    `run ${UNDECIDED} --set behaviour=crash --set "$1" --json | ${slowly}`,
    `note=${note}`,
  );
  const { id } = JSON.parse(result.stdout);
  expect(result.stdout.includes(note)).toBe(true);

  expect(await convene(`runs export ${id} --format jsonl | head -c 1`)).toEqual({
    stdout: '{',
    stderr: '',
  });
});

test('a run shows a tally for each proposal and an unexpected decision, and still verifies', async () => {
  const runId = await runTwoProposals(client, direct);
  const [shown, watched, exported] = await Promise.all(
    ['show', 'watch', 'export'].map(async (command) => (await runs(command, runId)).output),
  );
  expect(shown).toMatch(/^bob +member +completed +allow repair, deny scrap/m);
  expect(shown).toMatch(/^cy +member +skipped .*It sent no message/m);
  expect(shown).toContain('Votes on repair: 2 for, 0 against\nVotes on scrap: 0 for, 1 against');
  for (const output of [shown, watched])
    expect(output).toMatch(/unexpected decision\. "repaint" .*: repair, scrap/);

  const { run, projection } = JSON.parse(exported!);
  expect([run.decision.unexpected, projection.decision.current.unexpected]).toEqual([true, true]);
  const file = path.join(stack.dataDir, `${runId}.json`);
  writeFileSync(file, exported!);
  expect(await runs('verify', file, '--require-seal')).toMatchObject({ code: 0 });
});

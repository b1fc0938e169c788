import os from 'node:os';
import { AgentProject } from '../support/agent-project';

let project: AgentProject;
afterEach(() => project.remove());
afterEach(() => jest.restoreAllMocks());

const onLinux = process.platform === 'linux' ? test : test.skip;

onLinux('a panel of more than 50 starts no process once memory is short', async () => {
  project = new AgentProject();
  project.agent('a', 'js', '');
  function runWith(size: number, freeMib: number) {
    jest.spyOn(os, 'freemem').mockReturnValue(freeMib * 2 ** 20);
    const participants = Array.from({ length: size }, (_, i) => `p${i}`);
    return project.run('a', undefined, { participants });
  }
  expect(await runWith(50, 511)).toMatchObject({ ending: 'finished' });
  expect(await runWith(51, 512)).toMatchObject({ ending: 'finished' });
  expect((await runWith(51, 511)).failure).toContain('only 511 MiB of memory are left');
});

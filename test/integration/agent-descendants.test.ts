import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import type { CodeSeat } from '../../lib/run/panel/definition';
import { AgentProject, bootstrapFor } from '../support/agent-project';
import { descendantsOf, isAlive, startNode, until } from '../support/processes';

let project: AgentProject;
afterEach(() => project.remove());

/** Starts a process with its own session, no environment and no parent, and writes its pid. */
const ESCAPE = 'setsid env -i sleep 300 >/dev/null 2>&1 3>&- & echo $! >$0.tmp; mv $0.tmp $0';
const ESCAPING_AGENT = `
  import os, subprocess, time
  name = os.environ["MACP_RUN_ID"]
  subprocess.run(["sh", "-c", ${JSON.stringify(ESCAPE)}, name])
  while not os.path.exists(f"end-{name}"): time.sleep(0.02)`;

async function pidIn(file: string): Promise<number> {
  await until(() => existsSync(project.file(file)));
  return Number(readFileSync(project.file(file), 'utf8'));
}

const onLinux = process.platform === 'linux' ? describe : describe.skip;

onLinux.each(['warm', 'cold'])('what an agent that started %s leaves behind', (mode) => {
  beforeEach(() => {
    project = new AgentProject({ CONVENE_AGENT_START: mode });
    project.agent('a', 'py', ESCAPING_AGENT);
  });

  it("ends when it exits or is stopped, and nobody else's processes do", async () => {
    const stranger = spawn('sleep', ['300'], { detached: true, stdio: 'ignore' });
    try {
      const stop = new AbortController();
      const exits = project.run('a', undefined, { session_id: 'exits' });
      const stopped = project.run('a', stop.signal, { session_id: 'stopped' });
      const [first, second] = await Promise.all([pidIn('exits'), pidIn('stopped')]);

      project.write('end-exits', '');
      expect(await exits).toMatchObject({ ending: 'finished' });
      await until(() => !isAlive(first));
      expect(isAlive(second)).toBe(true);

      stop.abort();
      expect(await stopped).toMatchObject({ ending: 'stopped', attempts: 1 });
      await until(() => !isAlive(second));
      expect(isAlive(stranger.pid!)).toBe(true);
    } finally {
      stranger.kill();
    }
  });

  it.each(['alone', 'with its parent watch'])('ends when the worker is killed %s', async (how) => {
    const script = `
      const config = require('./dist/lib/config/index').loadConfig();
      const agents = require('./dist/lib/manifest/agent-registry').openAgentRegistry([config.AGENTS_DIR]);
      const bootstrap = async () => (${JSON.stringify(bootstrapFor('a', { session_id: 'run' }))});
      require('./dist/lib/hosting/agent-hosts').createAgentHosts({ config, agents, log: console })
        .supervise({ agentRef: 'a', bootstrap }, new AbortController().signal);`;
    const worker = startNode(['-e', script], { ...process.env, ...project.env });
    const escaped = await pidIn('run');
    if (how !== 'alone') {
      const watch = descendantsOf(worker.pid).find(
        (pid) =>
          isAlive(pid) && readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('convene-watchdog'),
      );
      process.kill(worker.pid, 'SIGSTOP');
      process.kill(watch!, 'SIGKILL');
    }
    expect(isAlive(escaped)).toBe(true);
    await worker.kill();
    if (how !== 'alone') await project.hosts.prepare([]);
    await until(() => !isAlive(escaped));
  });
});

onLinux('descendants', () => {
  beforeEach(() => {
    project = new AgentProject();
  });

  it('include an MCP stdio server that is busy with a tool', async () => {
    project.write(
      'server.py',
      [
        'import os, time',
        'from mcp.server.fastmcp import FastMCP',
        'server = FastMCP("slow")',
        '@server.tool()',
        'def work() -> None:',
        '    with open("tool.tmp", "w") as file: file.write(str(os.getpid()))',
        '    os.rename("tool.tmp", "tool")',
        '    time.sleep(300)',
        'server.run()',
      ].join('\n'),
    );
    const source = `
      import asyncio, sys
      from mcp import ClientSession, StdioServerParameters, stdio_client
      async def main():
          server = StdioServerParameters(command=sys.executable, args=["server.py"])
          async with stdio_client(server) as streams, ClientSession(*streams) as session:
              await session.initialize()
              await session.call_tool("work")
      asyncio.run(main())`;
    project.agent('a', 'py', source, { startupTimeoutMs: 100_000 });
    const stop = new AbortController();
    const report = project.run('a', stop.signal);
    const tool = await pidIn('tool');
    stop.abort();
    expect(await report).toMatchObject({ ending: 'stopped' });
    await until(() => !isAlive(tool));
  });

  const args = JSON.stringify(['-c', ESCAPE, 'pid']);
  it.each([
    ['py', `import subprocess\ndef answer(case):\n  subprocess.run(["sh", *${args}])\n  return {}`],
    ['js', `exports.answer = () => (require('child_process').execFileSync('sh', ${args}), {});`],
  ])('of a .%s code seat end when it has answered', async (extension, source) => {
    const file = project.write(`seat/main.${extension}`, source);
    const seat: CodeSeat = { kind: 'code', name: 'seat', weight: 1, timeoutMs: 100_000, file };
    const question = { question: 'Well?', outcomes: [], inputs: {}, round: 1, peers: [] };
    const report = await project.hosts.answerWithCode(
      seat,
      { runId: 'run', seat: 'seat', ...question },
      {
        openAccess: () => ({ url: 'http://127.0.0.1:1', token: 'cvg-unused' }),
        stop: new AbortController().signal,
        files: {},
      },
    );
    expect(report.failure).toBeUndefined();
    const escaped = await pidIn('seat/pid');
    await until(() => !isAlive(escaped));
  });

  it('of a resident agent end with its process', async () => {
    const source = `
      require('child_process').execFileSync('sh', ${args});
      require('macp-convene/agent').runAgent({ mode: 'macp.mode.decision.v1', onMessage() {} });`;
    project.agent('a', 'js', source, { resident: true });
    await project.hosts.prepare(['a']);
    const escaped = await pidIn('pid');
    expect(isAlive(escaped)).toBe(true);
    await project.hosts.close();
    await until(() => !isAlive(escaped));
  });
});

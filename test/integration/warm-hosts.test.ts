import { existsSync, readFileSync } from 'node:fs';
import { AgentProject } from '../support/agent-project';
import { isAlive, until } from '../support/processes';

let project: AgentProject;
beforeEach(() => {
  project = new AgentProject();
});
afterEach(() => project.remove());

const printed = async (id: string, session_id?: string) => {
  const report = await project.run(id, undefined, session_id ? { session_id } : {});
  return (report.failure ?? report.output).trim();
};
const linesOf = (name: string) =>
  existsSync(project.file(name)) ? readFileSync(project.file(name), 'utf8').trim().split('\n') : [];

const onLinux = process.platform === 'linux' ? describe : describe.skip;
onLinux('a fork server', () => {
  /** Adds an agent, and a library outside the agent's folder that logs each import. */
  function agentWithLibrary(source: string, library = '', host = {}) {
    project.write(
      'site/library.py',
      `import os\nprint(os.getpid(), file=open("imports", "a"))\n${library}`,
    );
    project.agent('a', 'py', source, { env: { PYTHONPATH: project.file('site') }, ...host });
  }

  it('imports libraries once, and gives each run its own state and randomness', async () => {
    project.write('agents/a/tools.py', 'def load():\n  import library\n  return library');
    agentWithLibrary(
      `
      import tools, random, numpy.random
      library = tools.load()
      library.runs += 1
      print(library.runs, random.random(), numpy.random.random())`,
      'runs = 0',
    );
    const runs = await Promise.all([1, 2, 3].map(async () => (await printed('a')).split(' ')));
    expect(runs.map(([count]) => count)).toEqual(['1', '1', '1']);
    expect(new Set(runs.flatMap(([, ...numbers]) => numbers)).size).toBe(6);
    expect(linesOf('imports')).toHaveLength(1);
  });

  it.each([
    ['os.environ["MODE"] = "set"', 1],
    ['os.environ.setdefault("MODE", "set")', 1],
    ['os.environ["MODE"] = "SET".lower()', 2],
  ])('imports a library only after %s', async (statement, imports) => {
    agentWithLibrary(
      `import os\n${statement}\nimport library\nprint(library.MODE)`,
      'MODE = os.environ.get("MODE")',
    );
    expect([await printed('a'), await printed('a')]).toEqual(['set', 'set']);
    expect(linesOf('imports')).toHaveLength(imports);
  });

  it('loads the names that a library exports lazily', async () => {
    agentWithLibrary(
      'import os\nfrom library import loader\nprint(loader == os.getppid())',
      'def __getattr__(name):\n  if name != "loader": raise AttributeError(name)\n  return globals().setdefault(name, os.getpid())',
    );
    expect(await printed('a')).toBe('True');
  });

  it.each([
    [
      'a thread',
      'import threading\nthreading.Thread(target=threading.Event().wait, daemon=True).start()',
    ],
    ['a gRPC channel', 'import grpc\nchannel = grpc.insecure_channel("unix:unused")'],
  ])('falls back to cold starts when an import leaves %s', async (_, library) => {
    agentWithLibrary('import os, library\nprint(os.getpid())', library);
    const pids = [await printed('a'), await printed('a')];
    expect(linesOf('imports').slice(1)).toEqual(pids);
  });

  it('fails the run when an import hangs, and keeps `prepare` from hanging with it', async () => {
    agentWithLibrary('import library', 'import time\ntime.sleep(100)', { startupTimeoutMs: 500 });
    await project.hosts.prepare(['a']);
    expect(await printed('a')).toContain('did not start within 500 ms');
  });

  it('loses no run when it is killed, and leaves no fork behind', async () => {
    agentWithLibrary(`
      import os, time, library
      is_first = not os.path.exists("forks")
      print(os.getpid(), file=open("forks", "a"))
      if is_first: time.sleep(100)`);
    const report = project.run('a');
    const fork = Number(await until(() => linesOf('forks')[0] || undefined));
    process.kill(Number(linesOf('imports')[0]), 'SIGKILL');
    expect(await report).toMatchObject({ ending: 'finished', attempts: 2 });
    await until(() => !isAlive(fork));
  });

  it('exits when its agent is idle', async () => {
    project.settings.CONVENE_HOST_IDLE_MS = '100';
    agentWithLibrary('import library\nprint("ran")');
    await project.hosts.prepare(['a']);
    await until(() => !isAlive(Number(linesOf('imports')[0])));
    expect(await printed('a')).toBe('ran');
  });
});

describe('a resident agent', () => {
  /** An agent that implements the host channel. Each run's session id selects a behaviour. */
  const RESIDENT = `
    const fs = require('fs');
    const { word } = require('./beside');
    if (!process.env.CONVENE_RESIDENT) process.exit(process.env.MACP_RUN_ID === 'poison' ? 9 : 0);
    const socket = new (require('net').Socket)({ fd: 3 });
    const tell = (message) => socket.write(JSON.stringify(message) + '\\n');
    const hoard = [];
    require('readline').createInterface({ input: socket }).on('line', (line) => {
      const { type, id, bootstrap } = JSON.parse(line);
      if (type === 'ping') tell({ type: 'pong' });
      if (type !== 'start') return;
      const order = bootstrap.session_id;
      if (order === 'poison') process.exit(9);
      if (order === 'hoard') hoard.push(Buffer.alloc(50e6, 1));
      if (order === 'wait') fs.appendFileSync('waiting', process.pid + '\\n');
      const timer = setInterval(() => {
        if (order === 'wait' && !fs.existsSync('go')) return;
        clearInterval(timer);
        tell({ type: 'output', id, stream: 'stdout', text: word + ' ' + process.pid });
        tell({ type: 'exit', id });
      }, 5);
    });
    tell({ type: 'ready' });`;

  beforeEach(() => {
    project.write('agents/a/beside.js', 'exports.word = "old";');
    project.agent('a', 'js', RESIDENT, { resident: true });
  });

  async function waitingRun(stop?: AbortSignal) {
    const report = project.run('a', stop, { session_id: 'wait' });
    const host = Number(await until(() => linesOf('waiting')[0] || undefined));
    return { report, host };
  }

  it.each([
    ['a run count', { CONVENE_HOST_MAX_RUNS: '2' }, () => undefined],
    ['a memory limit', { CONVENE_HOST_MAX_GROWTH_MB: '30' }, () => printed('a', 'hoard')],
    ['an edit', {}, () => project.write('agents/a/beside.js', 'exports.word = "edited";')],
  ])(
    'is replaced after %s, and finishes its run in flight',
    async (_, settings, triggerReplacement) => {
      Object.assign(project.settings, settings);
      const { report, host } = await waitingRun();
      expect(await printed('a')).toBe(`old ${host}`);
      expect(project.bootstrapFiles()).toEqual([]);
      await triggerReplacement();
      await until(async () => /^(old|edited) \d+$/.exec(await printed('a'))![0] !== `old ${host}`);
      project.write('go', '');
      expect(await report).toEqual({ ending: 'finished', attempts: 1, output: `old ${host}` });
      await until(() => !isAlive(host));
    },
  );

  it('loses no run when it is killed', async () => {
    const { report, host } = await waitingRun();
    process.kill(host, 'SIGKILL');
    await until(() => linesOf('waiting')[1]);
    project.write('go', '');
    expect(await report).toMatchObject({ ending: 'finished', attempts: 2 });
  });

  it('fails only the run that keeps killing it', async () => {
    const { report } = await waitingRun();
    expect(await printed('a', 'poison')).toContain('exited with code 9');
    project.write('go', '');
    expect(await report).toMatchObject({ ending: 'finished' });
  });

  it('is killed when it does not stop a run on request', async () => {
    const stop = new AbortController();
    const { report, host } = await waitingRun(stop.signal);
    stop.abort();
    expect(await report).toMatchObject({ ending: 'stopped' });
    await until(() => !isAlive(host));
  });

  it('fails with its stderr when it hangs before it is ready', async () => {
    const source = 'console.error("loading"); setInterval(() => {}, 1000);';
    project.agent('a', 'js', source, { resident: true, startupTimeoutMs: 1000 });
    expect(await printed('a')).toMatch(/did not start within 1000 ms[^]*loading/);
  });

  it('fails with its stderr when it cannot start, and works once that is fixed', async () => {
    project.write('agents/a/beside.js', 'throw new Error("no database");');
    expect(await printed('a')).toMatch(/before it was ready[^]*no database/);
    project.write('agents/a/beside.js', 'exports.word = "fixed";');
    expect(await printed('a')).toMatch(/^fixed/);
  });
});

describe('one run of a resident agent', () => {
  // The run's session id selects each agent's behaviour. Neither agent calls the runtime.
  const KITS = {
    py: `
      import asyncio, os, time
      from convene_kit import serve

      async def take_part(session):
          order = session.bootstrap.session_id
          print(order, file=open("orders", "a"), flush=True)
          while order == "block" and not os.path.exists("go"): time.sleep(0.01)
          while order == "wait" and not os.path.exists("go"): await asyncio.sleep(0.01)
          while order == "flood": print("x" * 10_000)

      serve(take_part)`,
    js: `
      const fs = require('fs');
      require('macp-convene/agent').runAgent({
        mode: 'macp.mode.decision.v1',
        onMessage() {},
        async onJoin({ id: order }, line) {
          fs.appendFileSync('orders', order + '\\n');
          const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
          while (order === 'block' && !fs.existsSync('go')) pause();
          line.leave();
        },
      });`,
  };

  async function startRun(behaviour: string) {
    const report = project.run('a', undefined, { session_id: behaviour });
    await until(() => linesOf('orders').includes(behaviour));
    return { report };
  }

  it.each(['py', 'js'] as const)(
    'that blocks its %s process delays other runs only briefly, and may still finish',
    async (kit) => {
      project.agent('a', kit, KITS[kit], { resident: true, healthTimeoutMs: 2000 });
      const blocker = await startRun('block');
      expect(await project.run('a')).toMatchObject({
        ending: 'finished',
        output: expect.stringContaining('lost its warm host, which was blocked for 2000 ms'),
      });
      project.write('go', '');
      expect(await blocker.report).toMatchObject({ ending: 'finished' });
    },
  );

  it('that floods its output fails alone', async () => {
    project.agent('a', 'py', KITS.py, { resident: true });
    const bystander = await startRun('wait');
    expect(await printed('a', 'flood')).toContain('flooded its output');
    project.write('go', '');
    expect(await bystander.report).toMatchObject({ ending: 'finished' });
  });
});

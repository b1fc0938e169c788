import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { MAX_COLD_STARTS } from '../../lib/hosting/cold-starts';
import { toolLocations } from '../../lib/provision/tools';
import { findTool } from '../../lib/provision/wheels';
import { AgentProject, bootstrapFor } from '../support/agent-project';
import { descendantsOf, isAlive, startNode, until } from '../support/processes';
import { tools } from '../support/tools';

let project: AgentProject;
afterEach(() => project.remove());
afterEach(() => jest.restoreAllMocks());

/** An agent that, like its child process, ignores SIGTERM. It writes both pids to `pids`. */
const IGNORES_SIGTERM = `
  import os, signal, subprocess, time
  signal.signal(signal.SIGTERM, signal.SIG_IGN)
  child = subprocess.Popen(["sleep", "100"])
  open("pids.tmp", "w").write(f"{os.getpid()} {child.pid}")
  os.rename("pids.tmp", "pids")
  time.sleep(100)`;

async function waitForPids(): Promise<number[]> {
  await until(() => existsSync(project.file('pids')));
  return readFileSync(project.file('pids'), 'utf8').split(' ').map(Number);
}

it('starts only a few agents cold at once, and the next when one has loaded', async () => {
  project = new AgentProject({ CONVENE_AGENT_START: 'cold' });
  const source = `
    import glob, os, time
    mine = f"loading-{os.getpid()}"
    open(mine, "w").close()
    open(f"seen-{os.getpid()}", "w").close()
    while not os.path.exists("go"): time.sleep(0.01)
    print(len(glob.glob("loading-*")))
    os.remove(mine)
    open(os.environ["MACP_BOOTSTRAP_FILE"]).read()
    while not os.path.exists("end"): time.sleep(0.01)`;
  project.agent('a', 'py', source);
  const count = (prefix: string) =>
    readdirSync(project.root).filter((name) => name.startsWith(prefix)).length;

  const runs = Array.from({ length: 2 * MAX_COLD_STARTS }, (_, i) =>
    project.run('a', undefined, { session_id: `run-${i}` }),
  );
  await until(() => count('loading-') >= MAX_COLD_STARTS);
  project.write('go', '');
  await until(() => count('seen-') === runs.length);
  project.write('end', '');

  const loadingAtOnce = (await Promise.all(runs)).map(({ output }) => Number(output));
  expect(Math.max(...loadingAtOnce)).toBeLessThanOrEqual(MAX_COLD_STARTS);
});

describe.each(['warm', 'cold'])('an agent started %s', (mode) => {
  beforeEach(() => {
    project = new AgentProject({
      CONVENE_AGENT_START: mode,
      CONVENE_MODEL_API_KEY: 'sk-model-key',
    });
  });

  it('runs as its own program, with a private bootstrap file and only allowed variables', async () => {
    process.env.WORKER_SECRET = 'not for agents';
    project.write('agents/a/beside.py', 'import os\nRUN = os.environ["MACP_RUN_ID"]');
    const source = `
      import atexit, json, os, sys, beside
      file = os.environ["MACP_BOOTSTRAP_FILE"]
      seen = dict(name=__name__, args=sys.argv[1:], cwd=os.getcwd(), stdin=sys.stdin.read(),
        mode=oct(os.stat(file).st_mode & 0o777), id=json.load(open(file))["participant_id"],
        run=beside.RUN, secret=os.environ.get("WORKER_SECRET"), own=os.environ["OWN"],
        provider_key="sk-model-key" in str(os.environ))
      atexit.register(lambda: print(json.dumps(seen)))`;
    project.agent('a', 'py', source, { args: ['a b', '$HOME;'], env: { OWN: 'é' } });

    for (const run of ['first', 'second']) {
      const report = await project.run('a', undefined, { session_id: run });
      expect(report).toMatchObject({ ending: 'finished', attempts: 1 });
      expect(JSON.parse(report.output)).toEqual({
        name: '__main__',
        args: ['a b', '$HOME;'],
        cwd: project.root,
        stdin: '',
        mode: '0o600',
        id: 'a',
        run,
        secret: null,
        own: 'é',
        provider_key: false,
      });
    }
    expect(project.bootstrapFiles()).toEqual([]);
    expect(readdirSync(project.file('agents/a'))).not.toContain('__pycache__');
  });

  it('gives up after three crashes, with the end of stderr and no secret', async () => {
    const source = `
      import json, os
      token = json.load(open(os.environ["MACP_BOOTSTRAP_FILE"]))["auth_token"]
      os.write(1, b"nul \\x00 broken \\xff")
      raise ValueError(f"bad {token} {os.environ['OPENAI_API_KEY']}")`;
    project.agent('a', 'py', source, { models: true });
    const gateway = { url: 'http://127.0.0.1:1', token: 'cvg-of-the-seat' };
    const report = await project.run('a', undefined, { gateway });
    expect(report).toMatchObject({ ending: 'gave_up', attempts: 3 });
    expect(report.failure).toMatch(/code 1[^]*ValueError: bad \[redacted\] \[redacted\]$/);
    expect(report.output).toContain('nul \uFFFD broken \uFFFD');
    expect(report.output).not.toMatch(/token-|cvg-/);
  });

  it('is stopped with all that it started, even if it ignores SIGTERM', async () => {
    project.agent('a', 'py', IGNORES_SIGTERM);
    const stop = new AbortController();
    const report = project.run('a', stop.signal);
    const pids = await waitForPids();
    stop.abort();
    expect(await report).toMatchObject({ ending: 'stopped' });
    await until(() => !pids.some(isAlive));
    expect(project.bootstrapFiles()).toEqual([]);
  });

  it('fails if it hangs at start-up or floods, while a quiet agent beside it carries on', async () => {
    const host = { startupTimeoutMs: 1000 };
    project.agent(
      'hangs',
      'py',
      'import sys, time; sys.stderr.write("loading"); time.sleep(100)',
      host,
    );
    project.agent('floods', 'py', 'while True: print("x" * 10000)');
    const quiet = `
      import os, time
      open(os.environ["MACP_BOOTSTRAP_FILE"]).read()
      time.sleep(1.3)`;
    project.agent('quiet', 'py', quiet, host);
    const [hangs, floods, carriesOn] = await Promise.all(
      ['hangs', 'floods', 'quiet'].map((id) => project.run(id)),
    );
    expect(hangs!.failure).toMatch(/did not start within 1000 ms[^]*loading/);
    expect(floods!.failure).toContain('flooded its output');
    expect(floods!.output.length).toBeLessThan(40_000);
    expect(carriesOn).toMatchObject({ ending: 'finished', attempts: 1 });
  });

  describe('when its worker is killed', () => {
    async function startWorker() {
      project.agent('a', 'py', IGNORES_SIGTERM);
      const script = `
        const config = require('./dist/lib/config/index').loadConfig();
        const agents = require('./dist/lib/manifest/agent-registry').openAgentRegistry([config.AGENTS_DIR]);
        const bootstrap = async () => (${JSON.stringify(bootstrapFor('a', {}))});
        require('./dist/lib/hosting/agent-hosts').createAgentHosts({ config, agents, log: console })
          .supervise({ agentRef: 'a', bootstrap }, new AbortController().signal);`;
      const worker = startNode(['-e', script], { ...process.env, ...project.env });
      await waitForPids();
      expect(project.bootstrapFiles()).toHaveLength(1);
      return { worker, processes: descendantsOf(worker.pid) };
    }

    it('dies too, and leaves no file', async () => {
      const { worker, processes } = await startWorker();
      await worker.kill();
      await until(() => !processes.some(isAlive));
      expect(readdirSync(project.file('data/hosts'))).toEqual([]);
    });

    const onLinux = process.platform === 'linux' ? it : it.skip;
    onLinux('is reaped by the next worker, if the watchdog died as well', async () => {
      const { worker, processes } = await startWorker();
      const watchdog = processes.find((pid) =>
        readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('convene-watchdog'),
      );
      process.kill(worker.pid, 'SIGSTOP');
      process.kill(watchdog!, 'SIGKILL');
      await worker.kill();
      expect(project.bootstrapFiles()).toHaveLength(1);
      await project.hosts.prepare([]);
      await until(() => !processes.some(isAlive));
      expect(project.bootstrapFiles()).toEqual([]);
    });
  });
});

describe('launching', () => {
  beforeEach(() => {
    project = new AgentProject();
  });

  it('runs a Python module, TypeScript, and a command without a shell', async () => {
    project.write('pkg/__init__.py', '');
    project.write('pkg/words.py', 'WORD = "module"');
    project.write('pkg/__main__.py', 'from .words import WORD\nprint(WORD)');
    project.manifest('module', { entrypoint: { type: 'python_module', value: 'pkg' } });
    project.write('agents/typed/word.ts', 'export const word: string = "typed";');
    project.agent(
      'typed',
      'ts',
      `import { word } from './word'; if (require.main === module) console.log(word);`,
    );
    project.manifest('command', {
      entrypoint: { type: 'command', value: 'echo' },
      host: { args: ['$HOME', '&& true'] },
    });
    const reports = await Promise.all(['module', 'typed', 'command'].map((id) => project.run(id)));
    expect(reports.map(({ output }) => output)).toEqual(['module\n', 'typed\n', '$HOME && true\n']);
  });

  it("launches as the project's own adapter says", async () => {
    project.write(
      'agents/adapters/loud.ts',
      `export default class {
        readonly framework: string = 'loud';
        validateManifest() { return { valid: true, errors: [] }; }
        prepareLaunch({ launch }) { return { ...launch, args: ['-O', ...launch.args] }; }
      }`,
    );
    project.write('agents/manifests/main.py', 'print(__debug__)');
    project.manifest('a', {
      framework: 'loud',
      entrypoint: { type: 'python_file', value: 'main.py' },
    });
    expect((await project.run('a')).output).toBe('False\n');
  });

  it.each([
    [
      { type: 'python_file', value: 'gone.py' },
      {},
      /a\.json: entrypoint.value: "gone.py" is not at/,
    ],
    [{ type: 'command', value: 'no-such-program' }, {}, /"no-such-program": no such program/],
    [{ type: 'container', value: 'image' }, {}, /starts no containers/],
    [{ type: 'command', value: 'true' }, { env: { A: '${UNSET_NAME}' } }, /A needs UNSET_NAME/],
  ])('says why %j %j cannot start', async (entrypoint, host, cause) => {
    project.manifest('a', { entrypoint, host });
    await project.hosts.prepare(['a', 'unknown']);
    expect((await project.run('a')).failure).toMatch(cause);
  });

  it('ends an agent that floods its socket with a line that never ends', async () => {
    project.manifest('a', {
      entrypoint: { type: 'command', value: 'sh' },
      host: { args: ['-c', 'cat /dev/zero >&3'] },
    });
    expect((await project.run('a')).failure).toContain('flooded its output');
  });

  it("passes on a worker's variable by name, and masks it", async () => {
    process.env.LENT_VALUE = 'a-lent-password';
    project.agent('a', 'py', 'import os; print(os.environ["DB"], len(os.environ["DB"]))', {
      env: { DB: 'db:${LENT_VALUE}' },
    });
    expect((await project.run('a')).output).toBe('db:[redacted] 18\n');
  });

  it('does not count crashes while the runtime is down', async () => {
    project.agent('a', 'py', 'open("starts", "a").write("x"); raise SystemExit(1)');
    await until(() => project.runtimePort.listening);
    const { port } = project.runtimePort.address() as AddressInfo;
    project.runtimePort.close();
    const report = project.run('a', undefined, { runtime_url: `127.0.0.1:${port}` });
    await until(() => existsSync(project.file('starts')) && !project.bootstrapFiles().length);
    project.runtimePort.listen(port, '127.0.0.1');
    expect(await report).toMatchObject({ ending: 'gave_up', attempts: 4 });
  });

  it('runs two agents whose requirements conflict, each in its own environment', async () => {
    project.settings.CONVENE_CACHE_DIR = project.file('cache');
    const uv = findTool(toolLocations(loadConfig()), 'uv')!;
    jest.replaceProperty(process, 'env', {
      ...process.env,
      PATH: `${path.dirname(uv)}:${process.env.PATH}`,
    });
    for (const version of ['1', '2']) {
      const [wheel, info] = [`clash-${version}-py3-none-any.whl`, `clash-${version}.dist-info`];
      project.write('clash.py', `VERSION = ${version}`);
      project.write(
        `${info}/METADATA`,
        `Metadata-Version: 2.1\nName: clash\nVersion: ${version}\n`,
      );
      project.write(`${info}/WHEEL`, 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\n');
      project.write(`${info}/RECORD`, '');
      execFileSync(tools.python, ['-m', 'zipfile', '-c', wheel, 'clash.py', info], {
        cwd: project.root,
      });
      project.write(`v${version}.txt`, `\uFEFF./${wheel}\r\n`);
      project.agent(`v${version}`, 'py', 'import clash; print(clash.VERSION)', {
        requirementsFile: `v${version}.txt`,
      });
    }
    rmSync(project.file('clash.py'));
    const reports = await Promise.all([project.run('v1'), project.run('v2')]);
    expect(reports.map(({ output, failure }) => failure ?? output)).toEqual(['1\n', '2\n']);
  });
});

// A run of a resident agent prints and fails as it would in a process of its own.
// The run's session id selects each agent's behaviour. Neither agent calls the runtime.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { AgentProject } from '../support/agent-project';
import { until } from '../support/processes';

const KITS = {
  py: `
    import asyncio, logging, os, subprocess, sys, threading
    from concurrent.futures import ThreadPoolExecutor

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    raw = sys.stdout.buffer
    pool = ThreadPoolExecutor(1)

    from convene_kit import serve

    def in_library():
        raise asyncio.CancelledError

    async def take_part(session):
        order = session.bootstrap.session_id
        if order == "wait":
            open("waiting", "w").close()
            await asyncio.Event().wait()
        if order == "cancelled": await asyncio.to_thread(in_library)
        if order == "cancels itself":
            asyncio.current_task().cancel()
            await asyncio.Event().wait()
        if order == "interrupted": raise KeyboardInterrupt
        if order == "group": raise BaseExceptionGroup("several", [asyncio.CancelledError()])
        if order == "descriptor":
            os.write(sys.stdout.fileno(), b"written\\n")
            subprocess.run(["echo", "child"], stdout=sys.stdout, check=True)
            return
        logging.info("logged %s", order)
        for byte in f"bytes é {order}\\n".encode(): raw.write(bytes([byte]))
        thread = threading.Thread(target=print, args=["later", order])
        thread.start()
        thread.join()
        pool.submit(print, "shared", order).result()

    serve(take_part)`,
  js: `
    const fs = require('fs');
    const { setTimeout: sleep } = require('timers/promises');
    const logger = new console.Console(process.stderr);

    require('macp-convene/agent').runAgent({
      mode: 'macp.mode.decision.v1',
      onMessage() {},
      async onJoin({ id: order, stopped }, { leave }) {
        const forever = (signal) => sleep(1e9, undefined, { signal });
        if (order === 'wait') {
          fs.writeFileSync('waiting', '');
          await forever(stopped);
        }
        if (order === 'aborted') await forever(AbortSignal.abort());
        if (order === 'not awaited') {
          forever(AbortSignal.abort());
          await forever(stopped);
        }
        if (order === 'descriptor') {
          fs.writeSync(process.stdout.fd, 'written\\n');
          require('child_process').execFileSync('echo', ['child'], { stdio: 'inherit' });
          return leave();
        }
        // This is rejected when the run ends, which must not end the process.
        forever(stopped);
        logger.log('logged %s', order);
        for (const byte of Buffer.from('bytes é ' + order + '\\n'))
          await new Promise((done) => process.stdout.write(Uint8Array.of(byte), done));
        await new Promise((done) => setTimeout(() => done(console.log('later', order))));
        console.info('shared', order);
        leave();
      },
    });`,
};

const FAILURES = {
  py: [
    ['cancelled', /failed: CancelledError[^]*in in_library/],
    ['cancels itself', /failed: CancelledError[^]*in take_part/],
    ['interrupted', /failed: KeyboardInterrupt/],
    ['group', /failed: BaseExceptionGroup: several/],
  ],
  js: [
    ['aborted', /failed: The operation was aborted[^]*AbortError/],
    ['not awaited', /failed: The operation was aborted[^]*AbortError/],
  ],
} as const;

describe.each(['py', 'js'] as const)('a resident %s agent', (kit) => {
  let project: AgentProject;
  const run = (session_id: string, stop?: AbortSignal) => project.run('a', stop, { session_id });
  beforeAll(() => {
    project = new AgentProject();
    project.agent('a', kit, KITS[kit], { resident: true });
  });
  afterAll(() => project.remove());

  test('gives its only run what descriptors and subprocesses write', async () => {
    expect((await run('descriptor')).output).toContain('written\nchild\n');
  });

  test('keeps the output and the failures of its runs apart', async () => {
    const stop = new AbortController();
    const bystander = run('wait', stop.signal);
    await until(() => existsSync(project.file('waiting')));

    const [printed, failed] = await Promise.all([
      Promise.all(['one', 'two'].map((order) => run(order))),
      Promise.all(FAILURES[kit].map(([order]) => run(order))),
    ]);
    stop.abort();

    expect(printed.map(({ output }) => output)).toEqual(
      ['one', 'two'].map((id) => `logged ${id}\nbytes é ${id}\nlater ${id}\nshared ${id}\n`),
    );
    expect(failed.map(({ failure, output }) => `${failure}\n${output}`)).toEqual(
      FAILURES[kit].map(([, pattern]) => expect.stringMatching(pattern)),
    );
    expect(await bystander).toMatchObject({ ending: 'stopped', attempts: 1, output: '' });
  });
});

describe('an edit of .env', () => {
  let project: AgentProject;
  const printed = async () => (await project.run('a')).output.trim();
  beforeEach(() => void (project = new AgentProject()));
  afterEach(() => project.remove());

  test('reaches a resident agent that reads the file', async () => {
    const source = `
      const text = require('fs').readFileSync('.env', 'utf8');
      require('macp-convene/agent').runAgent({
        mode: 'macp.mode.decision.v1',
        onJoin: async (_, { leave }) => leave(console.log(text)),
      });`;
    project.agent('a', 'js', source, { resident: true });
    project.write('.env', 'WORD=old');
    expect(await printed()).toBe('WORD=old');
    project.write('.env', 'WORD=newer');
    await until(async () => (await printed()) === 'WORD=newer');
  });

  test('reaches a variable that host.env takes from it', async () => {
    const env = { WORD: '${LENT_WORD}' };
    project.agent('a', 'js', 'console.log(process.env.WORD)', { env });
    const resolve = path.resolve;
    // The worker reads `.env` in its working directory, which a test's thread may not change.
    const spy = jest
      .spyOn(path, 'resolve')
      .mockImplementation((...parts) =>
        parts.at(-1) === '.env' ? project.file('.env') : resolve(...parts),
      );
    try {
      project.write('.env', 'LENT_WORD=old');
      expect(await printed()).toBe('old');
      project.write('.env', 'LENT_WORD=newer');
      expect(await printed()).toBe('newer');
    } finally {
      spy.mockRestore();
    }
  });
});

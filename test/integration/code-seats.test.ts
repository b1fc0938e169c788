import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { packageRoot } from '../../lib/config/paths';
import type { OpenSeat } from '../../lib/gateway';
import type { AgentHosts } from '../../lib/hosting/agent-hosts';
import { toolLocations } from '../../lib/provision/tools';
import { findTool } from '../../lib/provision/wheels';
import type { JsonObject } from '../../lib/run/json';
import type { CodeSeat } from '../../lib/run/panel/definition';
import { listModelCalls } from '../../lib/store/model-calls';
import { openStore, type Store } from '../../lib/store/store';
import { AgentProject } from '../support/agent-project';
import { PROVIDER_KEY, startTestGateway, storedRun } from '../support/gateway';
import { startModelServer, type ModelServer } from '../support/model-server';
import { descendantsOf, isAlive, until } from '../support/processes';
import { tools } from '../support/tools';

const project = new AgentProject();
let store: Store;
let server: ModelServer;
let gateway: Awaited<ReturnType<typeof startTestGateway>>;

beforeAll(async () => {
  store = await openStore(loadConfig(project.env), createLogger({ LOG_LEVEL: 'silent' }));
  server = await startModelServer({ apiKey: PROVIDER_KEY });
  gateway = await startTestGateway(store, server.url);
  mkdirSync(project.file('node_modules'));
  symlinkSync(path.join(packageRoot, 'node_modules/openai'), project.file('node_modules/openai'));
});
afterEach(() => jest.restoreAllMocks());
afterAll(async () => {
  await gateway.close();
  await Promise.all([server.close(), store.close()]);
  await project.remove();
});

function seatOf(name: string, source: string): CodeSeat {
  const indent = /^\n( *)/.exec(source)?.[1] ?? '';
  const file = project.write(name, source.replaceAll(`\n${indent}`, '\n'));
  return { kind: 'code', name: 'seat', weight: 1, timeoutMs: 60_000, file };
}

interface AskOptions {
  files?: Record<string, Buffer>;
  stop?: AbortSignal;
  hosts?: AgentHosts;
}

/** Asks the seat in a new run. */
async function ask(seat: CodeSeat, inputs: JsonObject = {}, options: AskOptions = {}) {
  const { hosts = project.hosts, files = {}, stop = new AbortController().signal } = options;
  const header = await storedRun(store);
  const starts: OpenSeat[] = [];
  function openAccess() {
    starts.at(-1)?.close();
    starts.push(gateway.seat(header));
    return starts.at(-1)!.access;
  }
  const { runId } = header;
  const outcomes = [{ name: 'refund' }];
  const seatCase = { runId, seat: 'a', question: 'Well?', outcomes, inputs, round: 1, peers: [] };
  const report = await hosts.answerWithCode(seat, seatCase, { openAccess, stop, files });
  const calls = await listModelCalls(store, runId, { withContent: true });
  return { ...report, starts: starts.length, calls };
}

async function answerOf(...args: Parameters<typeof ask>): Promise<any> {
  const { answer, failure } = await ask(...args);
  expect(failure).toBeUndefined();
  return answer;
}

const APPS = {
  'graph/seat.py': `
    from langchain_openai import ChatOpenAI
    from langgraph.graph import MessagesState, StateGraph
    model = ChatOpenAI(model="gpt-4o-mini")
    app = StateGraph(MessagesState).add_node("ask", lambda state: {"messages": [model.invoke(state["messages"])]}).set_entry_point("ask").compile()
    def answer(case): return {"outcome": "refund", "reason": app.invoke({"messages": [case.inputs.text]})["messages"][-1].content}`,
  'crew/seat.py': `
    from crewai import Agent, Crew, Task
    clerk = Agent(role="Clerk", goal="Settle tickets", backstory="You are careful.", llm="gpt-4o-mini")
    crew = Crew(agents=[clerk], tasks=[Task(description="{text}", expected_output="A reason", agent=clerk)])
    def answer(case): return {"outcome": "refund", "reason": crew.kickoff(inputs=case["inputs"]).raw}`,
  'client/seat.ts': `
    import OpenAI from 'openai';
    import type { Answer, Case } from 'macp-convene/agent';
    const client = new OpenAI();
    export async function answer({ inputs }: Case<{ text: string }>): Promise<Answer> {
      const messages = [{ role: 'user' as const, content: inputs.text }];
      const reply = await client.chat.completions.create({ model: 'gpt-4o-mini', messages });
      return { outcome: 'refund', reason: reply.choices[0].message.content! };
    }`,
};

it.each(Object.entries(APPS))('prices the calls of %s, each in its own run', async (name, app) => {
  const seat = seatOf(name, app);
  const tickets = ['ticket-1', 'ticket-2'];
  server.respond(async ({ text }) => {
    await server.until((requests) => requests.length === tickets.length);
    return { text: `About ${/ticket-\d/.exec(text)}`, usage: { input: 1000, output: 100 } };
  });
  server.requests.length = 0;
  const reports = await Promise.all(tickets.map((text) => ask(seat, { text })));
  for (const [index, { answer, failure, calls }] of reports.entries()) {
    expect(failure ?? answer).toEqual({ outcome: 'refund', reason: `About ${tickets[index]}` });
    expect(calls).toMatchObject([{ costUsd: expect.closeTo(0.00021, 8) }]);
    expect(JSON.stringify(calls)).toContain(tickets[index]);
  }
});

describe('a Python seat', () => {
  it('imports libraries once, and its own files for every run', async () => {
    const seat = seatOf(
      'warm/seat.py',
      `
      import os, sys
      was_loaded = "sqlite3" in sys.modules
      from helper import WORD
      def answer(case): return {"host": os.getppid(), "was_loaded": was_loaded, "word": WORD}`,
    );
    const helper = (word: string) =>
      project.write('warm/helper.py', `import sqlite3\nWORD = "${word}"`);
    helper('one');
    await project.hosts.prepareCode(seat);
    const first = await answerOf(seat);
    expect(first).toMatchObject({ was_loaded: true, word: 'one' });
    expect(await answerOf(seat)).toEqual(first);
    // An edit of the same size in the same second is one that cached bytecode would hide.
    for (const word of ['two', 'six']) {
      helper(word);
      expect(await answerOf(seat)).toMatchObject({ word });
    }
  });

  it('may be async, and return a dataclass that holds a pydantic model', async () => {
    const seat = seatOf(
      'typed/my-seat.py',
      `
      from __future__ import annotations
      import copy, dataclasses, pydantic
      class Fields(pydantic.BaseModel):
          amount: float
      @dataclasses.dataclass
      class Answer:
          outcome: str | None
          fields: Fields
          confidence: float | None = None
      async def answer(case):
          amount = await case.step("look up", lambda: copy.deepcopy(case).inputs.lines[0].price)
          return Answer(None, Fields(amount=amount))`,
    );
    const answer = await answerOf(seat, { lines: [{ price: 8.5 }] });
    expect(answer).toEqual({ outcome: null, fields: { amount: 8.5 } });
  });

  it('starts again when its warm host dies', async () => {
    const seat = seatOf(
      'lost/seat.py',
      `
      import os, pathlib, time
      def answer(case):
          if os.path.exists("host"): return {"reason": "again"}
          pathlib.Path("host").write_text(str(os.getppid()))
          time.sleep(600)`,
    );
    const report = ask(seat);
    process.kill(await numberIn('lost/host'), 'SIGKILL');
    expect(await report).toMatchObject({ answer: { reason: 'again' }, starts: 2 });
  });

  it('gets an environment with only its requirements', async () => {
    const uv = findTool(toolLocations(loadConfig()), 'uv')!;
    const PATH = `${path.dirname(uv)}:${process.env.PATH}`;
    jest.replaceProperty(process, 'env', { ...process.env, PATH });
    const [wheel, info] = ['rates-1-py3-none-any.whl', 'rates-1.dist-info'];
    project.write('wheel/rates.py', 'RATE = 7');
    project.write(`wheel/${info}/METADATA`, 'Metadata-Version: 2.1\nName: rates\nVersion: 1\n');
    project.write(`wheel/${info}/WHEEL`, 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\n');
    project.write(`wheel/${info}/RECORD`, '');
    const cwd = project.file('wheel');
    execFileSync(tools.python, ['-m', 'zipfile', '-c', wheel, 'rates.py', info], { cwd });
    const source = 'import rates\ndef answer(case): return {"rate": rates.RATE}';
    const requirements = project.write('wheel/requirements.txt', `./${wheel}`);
    await inOtherWorker({ CONVENE_CACHE_DIR: project.file('cache') }, async (hosts) => {
      const seat = { ...seatOf('own/seat.py', source), requirements };
      expect(await answerOf(seat, {}, { hosts })).toEqual({ rate: 7 });
    });
  });
});

describe('a Node seat', () => {
  it.each([
    ['common.js', 'module.exports = { answer: () => require("./word.js") };'],
    ['module.js', 'import word from "./word.js"; export const answer = () => word;'],
    [
      'awaits.mjs',
      `import 'macp-convene/agent';
      const word = await import('./word.js');
      export const answer = async () => word.default;`,
    ],
  ])('loads %s in a process that was started ahead, and sees an edit', async (name, source) => {
    project.write('formats/package.json', '{ "type": "commonjs" }');
    project.write('formats/word.js', 'module.exports = { word: "old" };');
    const seat = seatOf(`formats/${name}`, source);
    await project.hosts.prepareCode(seat);
    const started = descendantsOf(process.pid);
    project.write('formats/word.js', 'module.exports = { word: "new", pid: process.pid };');
    const { word, pid } = await answerOf(seat);
    expect(word).toBe('new');
    expect(started).toContain(pid);
  });
});

/** One file in each language, whose `do` input chooses what it does. */
const BEHAVIOURS = {
  py: `
    import json, os, pathlib, signal, subprocess, sys, time, urllib.request
    def ask():
        body = json.dumps({"model": "gpt-4o-mini", "messages": [{"role": "user", "content": "Hi"}]})
        headers = {"authorization": "Bearer " + os.environ["OPENAI_API_KEY"], "content-type": "application/json"}
        request = urllib.request.Request(os.environ["OPENAI_BASE_URL"] + "/chat/completions", body.encode(), headers)
        return json.load(urllib.request.urlopen(request))["choices"][0]["message"]["content"]
    def answer(case):
        do = case.inputs.do
        if do == "throw": raise TypeError("bad key " + os.environ["OPENAI_API_KEY"])
        if do == "exit": os._exit(3)
        if do == "not JSON": return {"fields": {1, 2}}
        if do == "flood":
            while True: print("x" * 65536)
        if do == "env":
            print(os.environ["ANTHROPIC_API_KEY"])
            return dict(os.environ)
        if do == "read":
            photo = case.inputs.photo
            return {**photo, "text": pathlib.Path(photo.path).read_text()}
        if do == "die":
            print(ask(), case.step_sync("pid", os.getpid))
            os.kill(os.getpid(), signal.SIGKILL)
        if do == "hang":
            pathlib.Path(case.inputs.pidFile).write_text(str(subprocess.Popen(["sleep", "600"]).pid))
            time.sleep(600)`,
  ts: `
    import { spawn } from 'node:child_process';
    import fs from 'node:fs';
    import { setImmediate, setTimeout } from 'node:timers/promises';
    async function ask() {
      const body = JSON.stringify({ model: 'gpt-4o-mini', messages: [{ role: 'user', content: 'Hi' }] });
      const headers = { authorization: 'Bearer ' + process.env.OPENAI_API_KEY, 'content-type': 'application/json' };
      const reply = await fetch(process.env.OPENAI_BASE_URL + '/chat/completions', { method: 'POST', headers, body });
      return (await reply.json()).choices[0].message.content;
    }
    export async function answer({ inputs, step }: any) {
      if (inputs.do === 'throw') throw new TypeError('bad key ' + process.env.OPENAI_API_KEY);
      if (inputs.do === 'exit') process.exit(3);
      if (inputs.do === 'not JSON') return { fields: new Set([1, 2]) };
      while (inputs.do === 'flood') await setImmediate(console.log('x'.repeat(65536)));
      if (inputs.do === 'env') {
        console.log(process.env.ANTHROPIC_API_KEY);
        return { ...process.env };
      }
      if (inputs.do === 'read') return { ...inputs.photo, text: fs.readFileSync(inputs.photo.path, 'utf8') };
      if (inputs.do === 'die') {
        console.log(await ask(), await step('pid', () => process.pid));
        process.kill(process.pid, 'SIGKILL');
      }
      if (inputs.do === 'hang') {
        fs.writeFileSync(inputs.pidFile, String(spawn('sleep', ['600']).pid));
        await setTimeout(600_000);
      }
    }`,
};

describe.each(Object.entries(BEHAVIOURS))('a .%s seat', (extension, source) => {
  const name = `seat.${extension}`;
  let seat: CodeSeat;
  beforeAll(() => void (seat = seatOf(`${extension}/${name}`, source)));

  it.each([
    ['throw', /^seat\.\w+ \w+ TypeError: bad key \[redacted\]\n[^]*seat\.(py", line |ts:)\d+/],
    ['exit', /gave no answer: it exited with code 3$/],
    ['not JSON', /returned a value that is not JSON: .* of type set$/i],
    ['nothing', /returned nothing/],
    ['flood', /flooded its output/],
  ])('fails without a restart on: %s', async (action, message) => {
    const { answer, failure, starts, output } = await ask(seat, { do: action });
    expect({ answer, starts }).toEqual({ starts: 1 });
    expect(failure).toMatch(message);
    expect(output.length).toBeLessThan(40_000);
  });

  it('gets no provider key, has telemetry off, and cannot reveal its token', async () => {
    jest.replaceProperty(process, 'env', { ...process.env, GOOGLE_API_KEY: PROVIDER_KEY });
    await inOtherWorker({ CONVENE_AGENT_START: 'cold' }, async (hosts) => {
      const { answer, output } = await ask(seat, { do: 'env' }, { hosts });
      expect(answer).toMatchObject({
        OPENAI_API_KEY: '[redacted]',
        ANTHROPIC_BASE_URL: `${gateway.url}/anthropic`,
        CREWAI_DISABLE_TELEMETRY: 'true',
        LANGSMITH_TRACING: 'false',
        OPENAI_AGENTS_DISABLE_TRACING: 'true',
      });
      expect(JSON.stringify(answer)).not.toContain(PROVIDER_KEY);
      expect(output).toBe('[redacted]\n');
    });
  });

  it('reads a file input, which is then removed', async () => {
    const photo = { mediaType: 'image/png', name: '../a.sh' };
    const files = { photo: Buffer.from('pixels') };
    const answer = await answerOf(seat, { do: 'read', photo }, { files });
    expect(answer).toEqual({ ...photo, text: 'pixels', path: expect.stringMatching(/\.png$/) });
    expect(existsSync(path.dirname(answer.path))).toBe(false);
  });

  it('is started three times if killed, and repeats no call and no step', async () => {
    server.requests.length = 0;
    server.respond((_, index) => `reply-${index}`);
    const { failure, starts, output } = await ask(seat, { do: 'die' });
    expect(failure).toBe(`${name} was started 3 times; last it was killed by SIGKILL`);
    const printed = output.match(/^reply-.*/gm)!;
    expect(printed).toEqual(Array(3).fill(printed[0]));
    expect([starts, server.requests.length]).toEqual([3, 1]);
  });

  it('ends with its children when stopped', async () => {
    const stop = new AbortController();
    const report = ask(seat, { do: 'hang', pidFile: 'stopped' }, { stop: stop.signal });
    const child = await numberIn(`${extension}/stopped`);
    stop.abort();
    expect(await report).toMatchObject({ failure: `${name} was stopped before it answered` });
    await until(() => !isAlive(child));
  });

  it('leaves no process and no file when the worker closes', async () => {
    await inOtherWorker({}, async (hosts, other) => {
      const before = descendantsOf(process.pid);
      const report = ask(seat, { do: 'hang', pidFile: 'closed' }, { hosts });
      await numberIn(`${extension}/closed`);
      const started = descendantsOf(process.pid).filter((pid) => !before.includes(pid));
      await hosts.close();
      expect(await report).toMatchObject({ failure: expect.stringContaining('was stopped') });
      await until(() => !started.some(isAlive));
      expect(readdirSync(other.file('data/hosts'))).toEqual([]);
    });
  });
});

it.each([
  ['a.py', 'def answer(case:', /^a.py could not be imported: SyntaxError[^]*line 1/],
  ['b.py', 'import nowhere', /imported: ModuleNotFoundError: No module named 'nowhere'/],
  ['c.py', 'answer = 1', /^c.py defines no function answer\(case\)$/],
  ['d.py', 'def answer(case): return {"a": "x" * 2**21}', /returned more than 1 MiB$/],
  ['a.ts', 'export function answer( {', /^a.ts could not be imported: [^]*a\.ts:1/],
  ['b.ts', 'export const reply = 1;', /^b.ts exports no function answer\(case\)$/],
  ['c.js', 'exports.answer = () => new Promise(() => {});', /a promise that never settles$/],
  ['a.rb', '', /cannot be started: it is not a .py, .ts, .js or .mjs file$/],
])('says what is wrong with %s', async (name, source, message) => {
  await inOtherWorker({ CONVENE_AGENT_START: 'cold' }, async (hosts) => {
    const seat = seatOf(`faulty/${name}`, source);
    expect((await ask(seat, {}, { hosts })).failure).toMatch(message);
  });
});

it('names a missing file, and prepares it without an error', async () => {
  const seat = { ...seatOf('here.py', ''), file: project.file('gone.py') };
  await project.hosts.prepareCode(seat);
  expect((await ask(seat)).failure).toBe(`gone.py cannot be started: ${seat.file} does not exist`);
});

function numberIn(name: string): Promise<number> {
  const file = project.file(name);
  return until(() => existsSync(file) && Number(readFileSync(file, 'utf8')));
}

async function inOtherWorker(
  settings: NodeJS.ProcessEnv,
  work: (hosts: AgentHosts, other: AgentProject) => Promise<void>,
): Promise<void> {
  const other = new AgentProject(settings);
  try {
    await work(other.hosts, other);
  } finally {
    await other.remove();
  }
}

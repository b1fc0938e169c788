import { claimPort } from '../../lib/process/ports';
import { startProgram, until } from './processes';
import { tools } from './tools';

/** A message that test/fixtures/a2a/agent.py has received, and what became of its task. */
interface Call {
  task_id: string;
  message: { messageId: string; parts: any[]; metadata?: object };
  headers: Record<string, string>;
  /** Counted only for JSON-RPC 1.0. */
  polls: number;
  is_cancelled: boolean;
}

/** Starts an agent that is built on the official Python SDK. */
export async function startA2aAgent(file = 'test/fixtures/a2a/agent.py') {
  const { port, release } = await claimPort();
  const agent = startProgram(tools.python, [file, `${port}`], process.env);
  await agent.waitFor(/Uvicorn running/);
  const url = `http://127.0.0.1:${port}`;
  const calls = async (runId: string) =>
    (await (await fetch(`${url}/control/${runId}`)).json()) as Call[];
  const change = (call: Call, how: string) =>
    fetch(`${url}/control/${call.task_id}/${how}`, { method: 'POST' });
  return {
    url,
    calls,
    /** Waits for a call of the run for which `isWanted` holds. */
    call: (runId: string, isWanted: (call: Call, index: number) => boolean = () => true) =>
      until(async () => (await calls(runId)).find(isWanted)),
    /** Lets a waiting agent go on. */
    release: (call: Call) => change(call, 'release'),
    /** Makes the agent forget the task. */
    lose: (call: Call) => change(call, 'lose'),
    stop: () => agent.kill().then(release),
  };
}

export type TestA2aAgent = Awaited<ReturnType<typeof startA2aAgent>>;

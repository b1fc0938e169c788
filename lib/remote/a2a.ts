// `a2a` seats: the case is sent as a message. If the agent makes a task of it, the task is polled.
import { setTimeout as sleep } from 'node:timers/promises';
import { TaskState, type Message, type Task } from '@a2a-js/sdk';
import { connect, type A2aAgent } from './a2a-client';
import { answerIn, messageFor, textIn } from './a2a-parts';
import { RemoteError, type RemoteRequest } from './protocol';

/**
 * Each records the id of a task, or null for a message. The second is for an agent that has lost the
 * first task, as in a restart. These names are stored.
 */
const SEND_STEPS = ['a2a task', 'a2a second task'];
const MAX_ANSWER_BYTES = 1024 * 1024;
/** How long a request outlasts its seat, to learn the id of the task that must be cancelled. */
const SEND_GRACE_MS = 5000;
const MIN_POLL_MS = 50;
const MAX_POLL_MS = 5000;
const REPORT_AFTER_MS = 2000;

const ENDED = [
  TaskState.TASK_STATE_COMPLETED,
  TaskState.TASK_STATE_FAILED,
  TaskState.TASK_STATE_REJECTED,
  TaskState.TASK_STATE_CANCELED,
];
const FAILURES = new Map([
  [TaskState.TASK_STATE_FAILED, 'Its task failed'],
  [TaskState.TASK_STATE_REJECTED, 'It rejected the task'],
  [TaskState.TASK_STATE_CANCELED, 'Its task was cancelled'],
  [TaskState.TASK_STATE_INPUT_REQUIRED, 'Its task needs more input, which a panel cannot give'],
  [TaskState.TASK_STATE_AUTH_REQUIRED, 'Its task needs authentication, which a panel cannot give'],
]);

const stateOf = (task: Task): TaskState => task.status?.state ?? TaskState.TASK_STATE_UNSPECIFIED;

export async function askOverA2a(request: RemoteRequest): Promise<string> {
  const agent = await connect({ ...request, maxBytes: MAX_ANSWER_BYTES + echoBytes(request) });
  for (const step of SEND_STEPS) {
    const { taskId, reply } = await sendOnce(agent, request, step);
    if (reply && 'parts' in reply) return answerIn(reply);
    const task = taskId === null ? undefined : await follow(agent, request, taskId, reply);
    if (!task || ENDED.includes(stateOf(task))) request.onAbandon(() => Promise.resolve());
    if (!task) continue;
    const failure = FAILURES.get(stateOf(task));
    if (!failure) return answerIn(task);
    const words = textIn(task.status?.message).trim();
    throw new RemoteError(words ? `${failure}: ${words}` : `${failure}.`);
  }
  throw new RemoteError('It lost its task, and did so again when the case was sent a second time.');
}

/** Some agents return the message in every response: the case as text and as data, and its files. */
function echoBytes({ seatCase, files }: RemoteRequest): number {
  const fileBytes = Object.values(files).reduce((sum, { size }) => sum + size, 0);
  return Math.ceil((fileBytes * 4) / 3) + 3 * Buffer.byteLength(JSON.stringify(seatCase));
}

/** There is no `reply` if an earlier attempt sent the message. */
async function sendOnce(
  agent: A2aAgent,
  request: RemoteRequest,
  step: string,
): Promise<{ taskId: string | null; reply?: Message | Task }> {
  const cancel = async (id: string | null, signal: AbortSignal): Promise<unknown> =>
    id && agent.cancelTask(id, signal);
  const taskIdOf = (sent: Message | Task): string | null => ('parts' in sent ? null : sent.id);

  let reply: Message | Task | undefined;
  const taskId = await request.step(step, async () => {
    request.signal.throwIfAborted();
    const sending = send(agent, request);
    request.onAbandon(async (signal) => cancel(await sending.then(taskIdOf, () => null), signal));
    reply = await sending;
    return taskIdOf(reply);
  });
  request.onAbandon((signal) => cancel(taskId, signal));
  const ownTaskId = reply && taskIdOf(reply);
  if (!ownTaskId || ownTaskId === taskId) return { taskId, reply };
  // Another worker sent the case at the same time, and recorded its task first.
  await cancel(ownTaskId, request.signal).catch(() => undefined);
  return { taskId };
}

async function send(agent: A2aAgent, request: RemoteRequest): Promise<Message | Task> {
  const { signal } = request;
  const late = new AbortController();
  const onAbort = (): unknown => setTimeout(() => late.abort(signal.reason), SEND_GRACE_MS).unref();
  signal.addEventListener('abort', onAbort, { once: true });
  try {
    const reply = await agent.send(messageFor(request, agent.inputModes), late.signal);
    if ('parts' in reply || reply.id) return reply;
    throw new RemoteError('Its response is not valid A2A: the task has no id.');
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
}

/** The task, once it has ended or needs something. Undefined if the agent no longer knows it. */
async function follow(
  agent: A2aAgent,
  request: RemoteRequest,
  taskId: string,
  first?: Task,
): Promise<Task | undefined> {
  const { signal } = request;
  const start = performance.now();
  let task = first ?? (await agent.getTask(taskId, signal));
  while (task && !ENDED.includes(stateOf(task)) && !FAILURES.has(stateOf(task))) {
    const elapsedMs = performance.now() - start;
    if (elapsedMs > REPORT_AFTER_MS) request.onWaiting(`Its task ${taskId} has not ended yet.`);
    await sleep(Math.min(MIN_POLL_MS + elapsedMs / 10, MAX_POLL_MS), undefined, { signal });
    task = await agent.getTask(taskId, signal);
  }
  return task;
}

/** Cancels the task that a seat recorded in one round, unless it has ended. */
export async function cancelRecordedTask(
  peer: Pick<RemoteRequest, 'address' | 'fetch' | 'signal'>,
  findStep: (name: string) => Promise<unknown>,
): Promise<void> {
  const recorded = await Promise.all(SEND_STEPS.map(findStep));
  const taskId = recorded.findLast((id) => typeof id === 'string');
  if (!taskId) return;
  const agent = await connect(peer);
  const task = await agent.getTask(taskId, peer.signal);
  if (task && !ENDED.includes(stateOf(task))) await agent.cancelTask(taskId, peer.signal);
}

// A model seat's tools: each list and result is a step, and each call passes the guard.
import { hashOf, type RecordKey } from '../gateway/record-keys';
import type { SeatCalls, StepKey } from '../gateway/seat';
import type { AuditEntry } from '../guard/audit-entry';
import { GuardDenial, ToolError } from '../guard/guard';
import { isLive } from '../run/header';
import type { JsonObject } from '../run/json';
import { matches, type SeatTools, type ToolServer } from '../run/panel/tools';
import type { Toolbox, ToolCall } from '../tools/conversation';
import { nameTools, type ListedTool } from '../tools/listing';
import {
  callTool,
  listTools,
  notRepeated,
  ToolUnavailableError,
  type RequestOptions,
} from '../tools/requests';
import { shownText, type ToolResult } from '../tools/results';
import type { SeatContext } from './seat-context';
import { COUNTED_CALL, type CountedCall } from './seat-guard';
import { waitReporter } from './seat-waits';

/** OpenAI's limit. */
const MAX_TOOLS = 128;
const NOT_LIVE = 'it has an effect, the run is not live, and "allowInSandbox" does not name it';

/** One model's conversation, in one round. */
interface Conversation extends RequestOptions {
  context: SeatContext;
  calls: SeatCalls;
  /** How often each call has been made, by its hash. */
  counts: Map<string, number>;
}

interface OfferedTool {
  server: ToolServer;
  tool: ListedTool;
}

/** This and the toolbox's `call` throw a `ToolUnavailableError` if a server gives no answer. */
export async function openToolbox(
  { servers, maxCalls }: SeatTools,
  context: SeatContext,
  { calls, model, timeout }: { calls: SeatCalls; model: string; timeout: AbortSignal },
): Promise<Toolbox> {
  const ended = new AbortController();
  const signal = AbortSignal.any([timeout, context.stopped, calls.run.signal, ended.signal]);
  const onWaiting = waitReporter(context, signal);
  // The run stores its case anyway, and the model has read it.
  const publicText = JSON.stringify(context.seatCase);
  const counts = new Map<string, number>();
  const conversation = { context, calls, signal, onWaiting, publicText, counts };

  const lists = servers.map((server) => toolsOf(server, conversation));
  // One server's failure ends the wait for the others.
  lists.forEach((list) => void list.catch(() => ended.abort()));
  const tools = nameTools((await Promise.all(lists)).flat());
  if (tools.size > MAX_TOOLS) {
    const advice = `The limit is ${MAX_TOOLS}, so choose some with "allow".`;
    throw new ToolUnavailableError(`The seat's servers have ${tools.size} tools. ${advice}`);
  }

  return {
    maxCalls,
    offered: [...tools].map(([name, { tool }]) => ({
      type: 'function',
      function: { name, description: tool.description, parameters: tool.inputSchema },
    })),
    call: (call) => answerCall(call, tools.get(call.name), model, conversation),
  };
}

async function toolsOf(server: ToolServer, conversation: Conversation): Promise<OfferedTool[]> {
  const tools = await askServer(
    conversation,
    { name: 'tool list', server, request: server.allow ?? null, occurrence: 0 },
    () => listTools(conversation.context.toolPool, server, conversation),
  );
  return tools.map((tool) => ({ server, tool }));
}

/**
 * What the model was told is recorded with its audit entries. After a restart the guard is not asked
 * again, since another verdict, as under a rate limit, would change the model's next request.
 */
async function answerCall(
  call: ToolCall,
  offered: OfferedTool | undefined,
  model: string,
  conversation: Conversation,
): Promise<string> {
  const { context, calls, counts } = conversation;
  const { runId, round } = context.seatCase;
  context.stopped.throwIfAborted();
  const seatGuard = context.guard();
  const hash = hashOf([call.name, call.args ?? null]);
  const occurrence = counts.get(hash) ?? 0;
  counts.set(hash, occurrence + 1);

  // The run's id keeps a retry or a fork from reusing it, so that each has an audit trail.
  const step = { name: 'tool message', input: [runId, round, model, call], occurrence: 0 };
  let entries: AuditEntry[] = [];
  try {
    const recorded = await runStep(calls, step, async () => {
      const start = seatGuard.entries.length;
      const callId = hashOf(step.input);
      await seatGuard.restoreCounts(callId, calls.run.signal);
      const text = await guardedText(call, offered, { callId, occurrence }, conversation);
      return { text: shownText(text), entries: seatGuard.entries.slice(start) };
    });
    entries = recorded.entries;
    return recorded.text;
  } finally {
    await seatGuard.report(entries);
  }
}

async function guardedText(
  { name, args, problem }: ToolCall,
  offered: OfferedTool | undefined,
  { callId, occurrence }: { callId: string; occurrence: number },
  conversation: Conversation,
): Promise<string> {
  const { context, calls } = conversation;
  const seatGuard = context.guard();
  const refuse = (tool: string, reason: string): string =>
    `Error: ${seatGuard.guard.refuse(tool.replace(/[^\w.-]/g, '_').slice(0, 64), reason).message}`;
  if (!offered) return refuse(name, 'the seat has no such tool');
  if (!args) return refuse(name, problem!);
  if (await needsLiveRun(offered, args, occurrence, calls))
    return refuse(offered.tool.name, NOT_LIVE);

  async function run(): Promise<string> {
    await recordCount(calls, { callId, entry: seatGuard.entries.at(-1)! });
    // The run has the entry of a call before the server has the call.
    await seatGuard.report();
    const { text, isError } = await resultOf(offered!, args!, occurrence, conversation);
    await seatGuard.checkRevoked(calls.run.signal);
    if (isError) throw new ToolError(text);
    return text;
  }

  await seatGuard.checkRevoked(calls.run.signal);
  const facts = { server: offered.server.name, live: isLive(calls.run.header) };
  try {
    return String(await seatGuard.guard.call(offered.tool.name, args, run, facts));
  } catch (error) {
    if (!(error instanceof GuardDenial || error instanceof ToolError)) throw error;
    return `Error: ${error.message}`;
  }
}

/** A step of its own, because a call that was interrupted or timed out has no other. */
async function recordCount(calls: SeatCalls, counted: CountedCall): Promise<void> {
  if (!(counted.entry.obligations as string[]).includes('rate_limit')) return;
  const step = { name: COUNTED_CALL, input: counted.callId, occurrence: 0 };
  await runStep(calls, step, () => Promise.resolve(counted));
}

/** A trial must not move money. A fork may still have the result that its live run recorded. */
async function needsLiveRun(
  { server, tool }: OfferedTool,
  args: JsonObject,
  occurrence: number,
  calls: SeatCalls,
): Promise<boolean> {
  if (!tool.hasEffect || isLive(calls.run.header)) return false;
  if (server.allowInSandbox?.some((pattern) => matches(pattern, tool.name))) return false;
  const step = stepOf({ name: 'tool result', server, request: [tool.name, args], occurrence });
  const recorded = await calls.startStep(step);
  calls.failStep(step);
  return !recorded;
}

/** A fallback, a later round, a retry or a fork that makes an equal call gets the same result. */
function resultOf(
  { server, tool }: OfferedTool,
  args: JsonObject,
  occurrence: number,
  conversation: Conversation,
): Promise<ToolResult> {
  const { context, calls } = conversation;
  const { runId, seat } = context.seatCase;
  const request = [tool.name, args];
  // A retry calls again if the seat was absent, and the server must see that it is the same call.
  const { firstRunId = runId } = calls.run.header;
  const idempotencyKey = hashOf([firstRunId, seat, server.name, request, occurrence]).slice(0, 32);
  const meta = {
    'convene/idempotencyKey': idempotencyKey,
    'convene/runId': runId,
    'convene/seat': seat,
    'convene/live': isLive(calls.run.header),
  };

  let isMarked = false;
  async function beforeSend(): Promise<void> {
    if (await context.guard().checkRevoked(calls.run.signal))
      throw new ToolError('The participant is revoked.');
    if (tool.isRepeatable || isMarked) return;
    const sent = { name: 'tool sent', input: idempotencyKey, occurrence: 0 };
    await runStep(calls, sent, () => Promise.resolve((isMarked = true)));
    if (!isMarked) throw new ToolUnavailableError(notRepeated(tool.name));
  }

  return askServer(conversation, { name: 'tool result', server, request, occurrence }, () =>
    callTool(context.toolPool, server, { tool, args, meta }, { ...conversation, beforeSend }),
  );
}

function askServer<Value>(
  { context, calls }: Conversation,
  serverRequest: ServerRequest,
  ask: () => Promise<Value>,
): Promise<Value> {
  const { name, server, request, occurrence } = serverRequest;
  const { runId, seat } = context.seatCase;
  // A recording is replayed on other machines, so its key has no path.
  const key: RecordKey = { seat, requestHash: hashOf([name, server.name, request]), occurrence };
  const { interceptTool } = context;
  return runStep(calls, stepOf(serverRequest), () =>
    interceptTool ? (interceptTool({ runId, key }, ask) as Promise<Value>) : ask(),
  );
}

type ServerRequest = Omit<StepKey, 'input'> & { server: ToolServer; request: unknown };

function stepOf({ name, server, request, occurrence }: ServerRequest): StepKey {
  return { name, input: [server, request], occurrence };
}

async function runStep<Value>(
  calls: SeatCalls,
  step: StepKey,
  work: () => Promise<Value>,
): Promise<Value> {
  const recorded = await calls.startStep(step);
  if (recorded) return recorded.value as Value;
  try {
    return (await calls.finishStep(step, { value: await work() })).value as Value;
  } finally {
    calls.failStep(step);
  }
}

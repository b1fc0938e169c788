// The MCP server. `/mcp` makes one for each request, and `convene mcp` relays to `/mcp`.
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import {
  CallToolRequestSchema,
  ErrorCode,
  ListToolsRequestSchema,
  type CallToolResult,
} from '@modelcontextprotocol/sdk/types.js';
import { AjvJsonSchemaValidator } from '@modelcontextprotocol/sdk/validation/ajv';
import type { Logger } from '../config/log';
import { packageVersion } from '../config/paths';
import type { JsonObject } from '../run/json';
import type { ScenarioRequest } from '../run/plan';
import type { RunRecord, StoredRun } from '../run/record';
import type { Catalog } from '../scenario/catalog';
import { quote } from '../scenario/values';
import { getRun } from '../store/runs/find';
import type { ConveneError } from '../util/errors';
import { didYouMean } from '../util/nearest-name';
import { getRunArguments, parseArgument, readArguments, type FileStorage } from './arguments';
import { runResult } from './result';
import { refsByToolName } from './tool-names';
import { listTools } from './tools';
import { waitForDecision, waitsForPerson } from './wait';
import { errorResult, GET_RUN } from './wire';

/** What the API provides for one caller. */
export interface McpContext extends FileStorage {
  catalog: Catalog;
  log: Logger;
  mode: RunRecord['mode'];
  waitSeconds: number;
  /** Throws if the request may not call a tool that needs this access. */
  checkCall(access: 'read' | 'write'): void;
  startRun(request: ScenarioRequest, idempotencyKey?: string): Promise<StoredRun>;
  /** Converts any error to one that the caller may see. */
  toPublicError(error: unknown): ConveneError;
}

const INSTRUCTIONS =
  'Each tool but get_run puts one case to a panel of agents, and answers with their decision. ' +
  'Every call starts a run, unless it repeats an idempotencyKey. A run that is slow or waits for ' +
  'a person answers with its runId and no decision: fetch it with get_run.';

/** Otherwise each server would build one. */
const jsonSchemaValidator = new AjvJsonSchemaValidator();

export function createMcpServer(context: McpContext): Server {
  const { catalog, mode, log } = context;
  const server = new Server(
    { name: 'convene', title: 'Convene', version: packageVersion },
    { capabilities: { tools: {} }, instructions: INSTRUCTIONS, jsonSchemaValidator },
  );
  server.setRequestHandler(ListToolsRequestSchema, () => ({
    tools: listTools(catalog, mode, log),
  }));
  server.setRequestHandler(CallToolRequestSchema, async ({ params }, extra) => {
    const ref = params.name === GET_RUN ? undefined : findRef(catalog, params.name);
    const progressToken = params._meta?.progressToken;
    let progress = 0;
    const onProgress = (message: string): void => {
      if (progressToken === undefined) return;
      progress += 1;
      extra
        .sendNotification({
          method: 'notifications/progress',
          params: { progressToken, progress, message },
        })
        .catch((error: unknown) => log.debug({ err: error }, 'progress could not be sent'));
    };
    const call = { given: params.arguments ?? {}, signal: extra.signal, onProgress };
    try {
      return await (ref === undefined ? fetchRun(context, call) : decide(context, ref, call));
    } catch (error) {
      const { code, message } = context.toPublicError(error);
      return errorResult(code, message);
    }
  });
  return server;
}

/** MCP makes an unknown tool a protocol error. */
function findRef(catalog: Catalog, name: string): string {
  const refs = refsByToolName(catalog);
  const ref = refs.get(name);
  if (ref) return ref;
  const message = `There is no tool ${quote(name)}${didYouMean(name, [...refs.keys(), GET_RUN])}.`;
  // An `McpError` would put its code in the message, and clients add it again.
  throw Object.assign(new Error(message), { code: ErrorCode.InvalidParams });
}

interface Call {
  given: JsonObject;
  signal: AbortSignal;
  onProgress: (message: string) => void;
}

async function decide(
  context: McpContext,
  scenarioRef: string,
  { given, ...call }: Call,
): Promise<CallToolResult> {
  const { catalog, store, mode, waitSeconds } = context;
  const deadline = Date.now() + waitSeconds * 1000;
  context.checkCall('write');
  const variant = catalog.variant(scenarioRef);
  const { inputs, idempotencyKey } = await readArguments(variant, given, context);
  const run = await context.startRun({ scenarioRef, mode, inputs }, idempotencyKey);
  return runResult(await waitForDecision(store, run, { ...call, deadline, stopsForPerson: true }));
}

async function fetchRun(context: McpContext, { given, ...call }: Call): Promise<CallToolResult> {
  const { store } = context;
  context.checkCall('read');
  const { runId, waitSeconds = context.waitSeconds } = parseArgument(getRunArguments, given);
  const deadline = Date.now() + waitSeconds * 1000;
  const run = await getRun(store, runId);
  const stopsForPerson = !waitsForPerson(run);
  return runResult(await waitForDecision(store, run, { ...call, deadline, stopsForPerson }));
}

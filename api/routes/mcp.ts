import type { Request, Response } from 'express';
import { z } from 'zod';
import type { McpContext } from '../../lib/mcp/server';
import {
  DEFAULT_WAIT_SECONDS,
  INVALID_REQUEST,
  MAX_WAIT_SECONDS,
  PARSE_ERROR,
  RUN_COMMENT,
} from '../../lib/mcp/wire';
import { jsonObjectSchema, runModeSchema } from '../../lib/run/descriptor';
import { isObject, type JsonObject } from '../../lib/run/json';
import { parseStrictJson } from '../../lib/run/strict-json';
import { valueAt } from '../../lib/scenario/values';
import type { Services } from '../../lib/services';
import { saveFile } from '../../lib/store/files';
import { ConveneError, messageOf } from '../../lib/util/errors';
import { readTextBody } from '../http/body';
import { integerParam } from '../http/params';
import { closedSignal, openResponseStream } from '../http/response-stream';
import { defineRoutes, route, type RouteContext } from '../http/route';
import { authorize } from '../middleware/access';
import { toConveneError } from '../middleware/errors';
import { idempotencyHeader, submitRun } from './runs/submit-run';

/** Room for the largest file input in base64, beside the other inputs. */
const MAX_MESSAGE_BYTES = 30 * 1024 * 1024;

const settingsSchema = z.object({
  mode: runModeSchema.default('sandbox').describe('The mode of the runs that tools start.'),
  wait: integerParam(0, MAX_WAIT_SECONDS)
    .default(DEFAULT_WAIT_SECONDS)
    .describe("How many seconds a tool waits for the run's end."),
});

export const mcpRoutes = defineRoutes((services) => [
  route({
    method: 'post',
    path: '/mcp',
    summary: 'Send one MCP message. Each panel and scenario is a tool',
    // A tool that starts a run checks for write access itself.
    access: 'read',
    query: settingsSchema,
    headers: idempotencyHeader.extend({ 'mcp-protocol-version': z.string().optional() }),
    consumes: 'application/json',
    response: jsonObjectSchema.optional(),
    produces: 'text/event-stream',
    status: 200,
    emptyStatus: 202,
    async handle(context) {
      const { req, res } = context;
      const text = await readTextBody(req, res, MAX_MESSAGE_BYTES);
      let message: unknown;
      try {
        message = JSON.parse(text);
      } catch (error) {
        return refuse(res, PARSE_ERROR, `The body is not valid JSON: ${messageOf(error)}`);
      }
      // A batch would count once against the rate limit, however many runs it started.
      if (!isObject(message))
        return refuse(res, INVALID_REQUEST, 'The body must be one JSON-RPC message, not a batch.');

      const isStreamed = wantsStream(req, message);
      const { answerMessage } = await import('../../lib/mcp/http.js');
      const answer = await answerMessage(toMcpContext(services, context, text), {
        message,
        protocolVersion: req.get('mcp-protocol-version'),
        isStreamed,
        closed: closedSignal(res),
      });
      if (!answer?.body) return void res.status(202);
      if (!answer.ok) {
        const { error } = (await answer.json()) as { error: { code: number; message: string } };
        return refuse(
          res,
          error.code === PARSE_ERROR ? INVALID_REQUEST : error.code,
          error.message,
        );
      }
      if (!isStreamed) return (await answer.json()) as JsonObject;
      const { write } = openResponseStream(res);
      for await (const chunk of answer.body) await write(Buffer.from(chunk as Uint8Array));
      return void res.end();
    },
  }),
  ...(['get', 'delete'] as const).map((method) =>
    route({
      method,
      path: '/mcp',
      summary: 'Answer 405, because the MCP server keeps no sessions',
      access: 'read',
      status: 405,
      handle({ res }) {
        res.set('allow', 'POST');
        const message = 'This MCP server is stateless. Send each message with POST.';
        throw new ConveneError('VALIDATION_ERROR', message, { status: 405 });
      },
    }),
  ),
]);

/** JSON is preferred, because the official clients do not notice when a stream is cut. */
function wantsStream(req: Request, message: JsonObject): boolean {
  const hasToken = valueAt(message, ['params', '_meta', 'progressToken']) !== undefined;
  return !!req.accepts('text/event-stream') && (hasToken || !req.accepts('application/json'));
}

/** The body is both the API's error and a JSON-RPC error. */
function refuse(res: Response, code: number, message: string): JsonObject {
  res.status(400);
  const jsonRpc = { jsonrpc: '2.0', id: null, error: { code, message } };
  return { ...jsonRpc, statusCode: 400, errorCode: 'VALIDATION_ERROR', message };
}

function toMcpContext(
  services: Services,
  { query, caller, audit, req, res }: RouteContext<unknown, typeof settingsSchema, unknown>,
  text: string,
): McpContext {
  const { catalog, store, log } = services;
  return {
    catalog,
    store,
    log,
    mode: query.mode,
    waitSeconds: query.wait,
    checkCall(access) {
      authorize(caller, { method: 'post', access });
      try {
        parseStrictJson(text);
      } catch (error) {
        throw new ConveneError('VALIDATION_ERROR', `The call ${messageOf(error)}`);
      }
    },
    async saveFile(mediaType, content) {
      const file = await saveFile(store, mediaType, content);
      await audit('file.upload', file.sha256, { mediaType, size: file.size });
      return file;
    },
    async startRun(given, idempotencyKey) {
      // A repeat is recognized by the body, and the message's id differs each time.
      req.body = given;
      const requester = { actorId: caller.name, actorType: 'service' } as const;
      const request = { ...given, requester, tags: ['mcp'] };
      const prepare = () => ({ request, plan: catalog.compile(request).plan });
      const run = await submitRun(services, { req, audit }, prepare, idempotencyKey);
      if (res.headersSent && !res.closed) res.write(`: ${RUN_COMMENT}${run.header.runId}\n\n`);
      return run;
    },
    toPublicError(error) {
      const known = toConveneError(error);
      if (known) return known;
      const requestId = res.get('x-request-id');
      log.error({ err: error, requestId }, 'a tool call failed');
      return new ConveneError('INTERNAL_ERROR', `An internal error; see the log for ${requestId}.`);
    },
  };
}

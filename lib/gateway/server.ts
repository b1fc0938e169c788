// The gateway's HTTP side: the vendors' APIs for any client, and steps for the kits.
import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import { z } from 'zod';
import type { Logger } from '../config/log';
import { errorBodyOf, normalizeReply, streamOf } from '../models/apis';
import type { ModelApi, ModelRequest } from '../models/types';
import { asObject, type JsonObject } from '../run/json';
import { findJsonFaults, type JsonFault } from '../run/strict-json';
import { ConveneError, isConveneError, messageOf } from '../util/errors';
import type { CallResult } from './make-call';
import type { BasePath } from './model-access';
import type { SeatCalls } from './seat';

/** What a token stands for. */
export interface Caller {
  call(basePath: BasePath, request: ModelRequest, abandoned: AbortSignal): Promise<CallResult>;
  /** Absent for a token that belongs to no run. */
  seat?: SeatCalls;
  /** The run has ended. The token can then only record a step that had begun. */
  hasEnded?: boolean;
}

/** Room for the images and PDFs that providers accept, in base64. */
const MAX_BODY_BYTES = 64 * 1024 * 1024;
/** Deeper than any tool's schema, and shallow enough to hash without overflowing the stack. */
const MAX_BODY_DEPTH = 200;

const OPENAI_PATHS = { chat: 'chat/completions', responses: 'responses', embeddings: 'embeddings' };

const stepSchema = z.object({
  name: z.string().min(1),
  input: z.unknown().optional(),
  occurrence: z.number().int().min(0),
  value: z.unknown().optional(),
});

export function createGatewayApp(
  callerOf: (token: string) => Caller | undefined,
  log: Logger,
): Express {
  const app = express().disable('x-powered-by').disable('etag');
  const callerIn = (res: Response): Caller => res.locals.caller as Caller;

  app.use((req, res, next) => {
    const tokens = [req.get('x-api-key'), req.get('authorization')?.replace(/^Bearer\s+/i, '')];
    const [caller] = tokens.flatMap((token) => (token && callerOf(token)) || []);
    res.locals.caller = caller;
    if (caller && (!caller.hasEnded || req.path === '/steps/finish')) return next();
    const message = 'The key is not that of a seat in a live run. Use the one that this run gave.';
    throw new ConveneError('UNAUTHENTICATED', message);
  });
  app.use(express.text({ limit: MAX_BODY_BYTES, type: () => true }));

  const serve = (path: string, basePath: BasePath, api: ModelApi): unknown =>
    app.post(path, (req, res) => serveModelCall(callerIn(res), basePath, api, req, res));
  for (const [api, path] of Object.entries(OPENAI_PATHS)) {
    serve(`/openai/v1/${path}`, 'openai', api as ModelApi);
    serve(`/default/v1/${path}`, 'default', api as ModelApi);
  }
  serve('/anthropic/v1/messages', 'anthropic', 'messages');

  function stepOf(req: Request, res: Response): [SeatCalls, z.infer<typeof stepSchema>] {
    const { seat } = callerIn(res);
    if (!seat) throw new ConveneError('FORBIDDEN', "A step needs the key of a run's seat.");
    const { body, faults } = readBody(req);
    const [fault] = faults;
    if (fault)
      throw new ConveneError('VALIDATION_ERROR', `${fault.path.join('.')}: ${fault.message}`);
    const { data, error } = stepSchema.safeParse(body);
    if (error) throw new ConveneError('VALIDATION_ERROR', z.prettifyError(error));
    return [seat, data];
  }
  app.post('/steps/start', async (req, res) => {
    const [seat, step] = stepOf(req, res);
    const recorded = await seat.startStep(step);
    res.json({ recorded: recorded !== undefined, value: recorded?.value });
  });
  app.post('/steps/finish', async (req, res) => {
    const [seat, step] = stepOf(req, res);
    res.json({ value: (await seat.finishStep(step, step)).value });
  });
  app.post('/steps/fail', (req, res) => {
    const [seat, step] = stepOf(req, res);
    seat.failStep(step);
    res.json({});
  });

  app.use((req) => {
    throw new ConveneError(
      'NOT_FOUND',
      `The gateway does not serve ${req.method} ${req.path}. It serves chat completions, ` +
        'responses, embeddings and messages.',
    );
  });
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express counts the parameters.
  app.use((error: unknown, req: Request, res: Response, _next: NextFunction) => {
    sendError(req, res, describeError(error, log));
  });
  return app;
}

async function serveModelCall(
  caller: Caller,
  basePath: BasePath,
  api: ModelApi,
  req: Request,
  res: Response,
): Promise<void> {
  const { body: given, faults } = readBody(req);
  const { stream, stream_options: streamOptions, ...body } = given;
  if (typeof body.model !== 'string' || body.model === '') {
    throw new ConveneError('VALIDATION_ERROR', 'model: must name a model, as in "openai/gpt-4o".');
  }
  const request = { api, body, faults, beta: req.get('anthropic-beta') };
  const abandoned = new AbortController();
  res.once('close', () => res.writableFinished || abandoned.abort());

  const allowsUnfinished = req.get('x-convene-allow-unfinished') === 'true';
  const isRejected = ({ finish }: CallResult): boolean =>
    finish === 'unfinished' && !allowsUnfinished;
  let call = await caller.call(basePath, request, abandoned.signal);
  if (isRejected(call) && !abandoned.signal.aborted) {
    call = await caller.call(basePath, request, abandoned.signal);
  }
  if (call.error) return sendError(req, res, { ...call.error, status: call.error.status ?? 502 });
  if (isRejected(call)) {
    throw new ConveneError(
      'REPLY_UNFINISHED',
      `The reply of ${call.provider}/${call.model} was cut off twice, so it is not handed over. ` +
        'Raise the limit on output tokens, or send the header x-convene-allow-unfinished: true.',
    );
  }

  const reply = normalizeReply(api, call.reply!);
  if (stream !== true || api === 'embeddings') return void res.json(reply);
  const includeUsage = asObject(streamOptions)?.include_usage === true;
  res.type('text/event-stream').send(streamOf(api, reply, { includeUsage }));
}

function readBody(req: Request): { body: JsonObject; faults: JsonFault[] } {
  const text = (req.body as string | undefined) ?? '';
  const rule = `The body must be a JSON object of at most ${MAX_BODY_DEPTH} levels.`;
  try {
    const body = asObject(JSON.parse(text));
    if (body) return { body, faults: [...findJsonFaults(text, MAX_BODY_DEPTH)] };
  } catch (error) {
    throw new ConveneError('VALIDATION_ERROR', `${rule} (${messageOf(error)})`);
  }
  throw new ConveneError('VALIDATION_ERROR', rule);
}

type ErrorDescription = Parameters<typeof errorBodyOf>[1];

function describeError(error: unknown, log: Logger): ErrorDescription {
  const message = messageOf(error);
  if (isConveneError(error)) return { status: error.status, code: error.code, message };
  // The body parser's errors carry a status.
  const { status = 500 } = error as { status?: number };
  if (status < 500) return { status, code: 'VALIDATION_ERROR', message };
  log.error({ err: error }, 'the model gateway failed');
  return { status, code: 'INTERNAL_ERROR', message: "The gateway failed. See the worker's log." };
}

function sendError(req: Request, res: Response, error: ErrorDescription): void {
  const api = req.path.startsWith('/anthropic/') ? 'messages' : 'chat';
  // A provider's redirect, or its error inside a 200, is not an error status to a client.
  const status = error.status >= 400 ? error.status : 502;
  // The gateway has done the retrying. Both vendors' clients obey this header.
  res.status(status).set('x-should-retry', 'false');
  res.json(errorBodyOf(api, { ...error, status }));
}

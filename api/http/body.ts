import { promisify } from 'node:util';
import express, { type Request, type Response } from 'express';
import { isWithinDepth } from '../../lib/macp/json-bytes';
import { MAX_DEPTH } from '../../lib/run/json';
import { ConveneError } from '../../lib/util/errors';

const MAX_BYTES = 1024 * 1024;

// Every content type is parsed as JSON, because `curl -d` sends a form content type.
const parseJson = promisify(express.json({ limit: MAX_BYTES, type: () => true }));

/** Returns `{}` for a request without a body. */
export async function readJsonBody(req: Request, res: Response): Promise<object> {
  await parseJson(req, res);
  const body = (req.body ??= {}) as object;
  if (isWithinDepth(body, MAX_DEPTH)) return body;
  throw new ConveneError('VALIDATION_ERROR', `The body nests deeper than ${MAX_DEPTH} levels.`);
}

/** Reads the body of an HTML form. Any other content type gives no fields. */
export async function readFormBody(req: Request, res: Response): Promise<URLSearchParams> {
  await promisify(express.text({ limit: MAX_BYTES, type: 'urlencoded' }))(req, res);
  return new URLSearchParams(req.body as string | undefined);
}

/** Reads the raw body as an uploaded file. Any content type except multipart is accepted. */
export async function readUpload(req: Request, res: Response, limit: number): Promise<Buffer> {
  await promisify(express.raw({ limit, type: () => true }))(req, res);
  const bytes = req.body as Buffer | undefined;
  if (bytes?.length && !req.is('multipart')) return bytes;
  const found = bytes?.length ? 'The body is a form' : 'The file is empty';
  const message = `${found}. Send the file itself as the body, as curl --data-binary @FILE does.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

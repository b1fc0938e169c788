import { promisify } from 'node:util';
import express, { type Request, type Response } from 'express';
import { nestsWithin } from '../../lib/macp/json-bytes';
import { MAX_DEPTH } from '../../lib/run/json';
import { ConveneError } from '../../lib/util/errors';

const MAX_BYTES = 1024 * 1024;

// Any content type is read as JSON, because `curl -d` calls its data a form.
const parse = promisify(express.json({ limit: MAX_BYTES, type: () => true }));

/** A request without a body has an empty object. */
export async function readJsonBody(req: Request, res: Response): Promise<object> {
  await parse(req, res);
  const body = (req.body ??= {}) as object;
  if (nestsWithin(body, MAX_DEPTH)) return body;
  throw new ConveneError('VALIDATION_ERROR', `The body nests deeper than ${MAX_DEPTH} levels.`);
}

/** Reads a body that is a file, whatever type the request gives it. */
export async function readUpload(req: Request, res: Response, limit: number): Promise<Buffer> {
  await promisify(express.raw({ limit, type: () => true }))(req, res);
  const bytes = req.body as Buffer | undefined;
  if (bytes?.length && !req.is('multipart')) return bytes;
  const found = bytes?.length ? 'The body is a form' : 'The file is empty';
  const message = `${found}. Send the file itself as the body, as curl --data-binary @FILE does.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

import { promisify } from 'node:util';
import express, { type Request, type Response } from 'express';
import { nestsWithin } from '../lib/macp/json-bytes';
import { MAX_DEPTH } from '../lib/run/json';
import { ConveneError } from '../lib/util/errors';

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

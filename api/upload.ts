import { promisify } from 'node:util';
import express, { type Request, type Response } from 'express';
import { ConveneError } from '../lib/util/errors';

/** Reads a body that is a file, whatever type the request gives it. */
export async function readUpload(req: Request, res: Response, limit: number): Promise<Buffer> {
  await promisify(express.raw({ limit, type: () => true }))(req, res);
  const bytes = req.body as Buffer | undefined;
  if (bytes?.length && !req.is('multipart')) return bytes;
  const found = bytes?.length ? 'The body is a form' : 'The file is empty';
  const message = `${found}. Send the file itself as the body, as curl --data-binary @FILE does.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

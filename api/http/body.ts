import { promisify } from 'node:util';
import express, { type Request, type Response } from 'express';
import { parseStrictJson, StrictJsonError } from '../../lib/run/strict-json';
import { quote } from '../../lib/scenario/values';
import { decodeCharset, isKnownCharset } from '../../lib/util/charset';
import { ConveneError, messageOf } from '../../lib/util/errors';

const MAX_BYTES = 1024 * 1024;

/**
 * Returns `{}` for a request without a body. Every content type is parsed as JSON, because
 * `curl -d` sends a form content type.
 */
export async function readJsonBody(req: Request, res: Response): Promise<object> {
  const text = await readTextBody(req, res, MAX_BYTES);
  const body = text === '' ? {} : parseBody(text);
  if (typeof body === 'object' && body !== null) return (req.body = body);
  throw new ConveneError('VALIDATION_ERROR', `The body must be a JSON object, not ${quote(body)}.`);
}

export async function readTextBody(req: Request, res: Response, limit: number): Promise<string> {
  const bytes = await readBytes(req, res, limit);
  return bytes?.length ? decodeCharset(bytes, charsetOf(req) ?? 'utf-8', 'The body') : '';
}

function parseBody(text: string): unknown {
  try {
    return parseStrictJson(text);
  } catch (error) {
    const cause = error instanceof StrictJsonError ? '' : 'is not valid JSON: ';
    throw new ConveneError('VALIDATION_ERROR', `The body ${cause}${messageOf(error)}`);
  }
}

async function readBytes(req: Request, res: Response, limit: number): Promise<Buffer | undefined> {
  await promisify(express.raw({ limit, type: () => true }))(req, res);
  return req.body as Buffer | undefined;
}

/** The charset that `Content-Type` declares. `binary` says that the body is not text. */
export function charsetOf(req: Request): string | undefined {
  const charset = /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(req.get('content-type') ?? '')?.[1];
  if (charset === undefined || /^(binary|unknown-8bit)$/i.test(charset)) return undefined;
  if (isKnownCharset(charset)) return charset;
  const message = `Content-Type names the unknown charset ${quote(charset)}. Send UTF-8.`;
  throw new ConveneError('VALIDATION_ERROR', message, { status: 415 });
}

/** Reads the body of an HTML form. Any other content type gives no fields. */
export async function readFormBody(req: Request, res: Response): Promise<URLSearchParams> {
  await promisify(express.text({ limit: MAX_BYTES, type: 'urlencoded' }))(req, res);
  return new URLSearchParams(req.body as string | undefined);
}

/** Reads the raw body as an uploaded file. Any content type except multipart is accepted. */
export async function readUpload(req: Request, res: Response, limit: number): Promise<Buffer> {
  const bytes = await readBytes(req, res, limit);
  if (bytes?.length && !req.is('multipart')) return bytes;
  const found = bytes?.length ? 'The body is a form' : 'The file is empty';
  const message = `${found}. Send the file itself as the body, as curl --data-binary @FILE does.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

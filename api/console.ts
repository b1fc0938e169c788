import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import express, { Router, type RequestHandler } from 'express';
import { packageRoot } from '../lib/config/paths';
import { ConveneError } from '../lib/util/errors';

const BUNDLE_DIR = path.join(packageRoot, 'dist/console');

/** Serves the console's static files. They contain no data, so no API key is required. */
export function serveConsole(): Router {
  const assets = express.static(path.join(BUNDLE_DIR, 'assets'), {
    // Asset file names include a content hash.
    immutable: true,
    maxAge: '1y',
    redirect: false,
  });
  return Router({ strict: true })
    .get(['/', '/console'], (_req, res) => res.redirect('/console/'))
    .use('/console/assets', assets, (_req, _res, next) => next('router'))
    .get('/console/{*page}', sendPage);
}

/** Serves index.html for every path. The console's client-side router selects the page. */
const sendPage: RequestHandler = async (_req, res) => {
  const html = await readFile(path.join(BUNDLE_DIR, 'index.html'), 'utf8').catch(
    (cause: unknown) => {
      throw new ConveneError('NOT_FOUND', 'The console is not built. Run `npm run build`.', {
        cause,
      });
    },
  );
  const nonce = randomBytes(16).toString('base64');
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' data:",
    "font-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  res.set({ 'content-security-policy': policy.join('; '), 'cache-control': 'no-store' });
  res.type('html').send(html.replaceAll('CSP_NONCE', nonce));
};

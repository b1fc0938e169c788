import { z } from 'zod';
import { findApiKey } from '../../lib/config/api-keys';
import { ConveneError } from '../../lib/util/errors';
import { defineRoutes, route } from '../http/route';
import { authenticate } from '../middleware/access';
import { createSessionCookie, SESSION_COOKIE, SESSION_TTL_MS } from '../middleware/session-cookie';

const consoleSessionSchema = z.object({
  keysRequired: z.boolean(),
  /** Null if keys are required and the caller has not signed in. */
  caller: z.object({ name: z.string(), canWrite: z.boolean() }).nullable(),
});

/** Sign-in exchanges an API key for an HttpOnly cookie, so the browser never stores the key. */
export const consoleSessionRoutes = defineRoutes(({ apiKeys }) => {
  const keysRequired = apiKeys.length > 0;
  const cookie = { httpOnly: true, sameSite: 'strict' } as const;
  return [
    route({
      method: 'get',
      path: '/auth/session',
      summary: 'Say who the caller is, and whether a key is needed',
      access: 'public',
      response: consoleSessionSchema,
      handle: ({ req }) => ({ keysRequired, caller: authenticate(apiKeys, req) ?? null }),
    }),
    route({
      method: 'post',
      path: '/auth/session',
      summary: 'Sign a browser in with an API key',
      access: 'public',
      body: z.object({ key: z.string() }),
      response: consoleSessionSchema,
      handle({ body, req, res }) {
        const key = findApiKey(apiKeys, body.key.trim());
        if (!key) throw new ConveneError('UNAUTHENTICATED', 'That is not one of the API keys.');
        const secure = req.get('origin')?.startsWith('https:');
        res.cookie(SESSION_COOKIE, createSessionCookie(key), {
          ...cookie,
          secure,
          maxAge: SESSION_TTL_MS,
        });
        return { keysRequired, caller: { name: key.name, canWrite: key.canWrite } };
      },
    }),
    route({
      method: 'delete',
      path: '/auth/session',
      summary: 'Sign a browser out',
      access: 'public',
      status: 204,
      handle: ({ res }) => void res.clearCookie(SESSION_COOKIE, cookie),
    }),
  ];
});

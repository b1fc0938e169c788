import { z } from 'zod';
import { keyMatching } from '../../lib/config/api-keys';
import { ConveneError } from '../../lib/util/errors';
import { defineRoutes, route } from '../http/route';
import { identify } from '../middleware/access';
import { SESSION_COOKIE, SESSION_MS, sessionFor } from '../middleware/session-cookie';

export const consoleSessionSchema = z.object({
  keysRequired: z.boolean(),
  /** Null until a sign-in, where keys are required. */
  caller: z.object({ name: z.string(), canWrite: z.boolean() }).nullable(),
});

/** The browser trades a key for a cookie that scripts cannot read, and keeps no copy of the key. */
export const consoleSessionRoutes = defineRoutes(({ apiKeys }) => {
  const keysRequired = apiKeys.length > 0;
  const cookie = { httpOnly: true, sameSite: 'strict' } as const;
  return [
    route({
      method: 'get',
      path: '/auth/session',
      summary: 'Say who the caller is, and whether a key is needed',
      access: 'public',
      answer: consoleSessionSchema,
      handle: ({ req }) => ({ keysRequired, caller: identify(apiKeys, req) ?? null }),
    }),
    route({
      method: 'post',
      path: '/auth/session',
      summary: 'Sign a browser in with an API key',
      access: 'public',
      body: z.object({ key: z.string() }),
      answer: consoleSessionSchema,
      handle({ body, req, res }) {
        const key = keyMatching(apiKeys, body.key.trim());
        if (!key) throw new ConveneError('UNAUTHENTICATED', 'That is not one of the API keys.');
        const secure = req.get('origin')?.startsWith('https:');
        res.cookie(SESSION_COOKIE, sessionFor(key), { ...cookie, secure, maxAge: SESSION_MS });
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

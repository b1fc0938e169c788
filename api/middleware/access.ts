import type { Request } from 'express';
import { ANONYMOUS, findApiKey, type ApiKey, type Caller } from '../../lib/config/api-keys';
import { ConveneError } from '../../lib/util/errors';
import { accessOf, type Route } from '../http/route';
import { keyFromSessionCookie } from './session-cookie';

/** Returns undefined if API keys are configured and the request has no valid key or cookie. */
export function authenticate(keys: ApiKey[], req: Request): Caller | undefined {
  if (keys.length === 0) return ANONYMOUS;
  const presented = req.get('x-api-key') ?? req.get('authorization')?.replace(/^Bearer +/i, '');
  const key = presented
    ? findApiKey(keys, presented)
    : keyFromSessionCookie(keys, req.get('cookie'));
  return key && { name: key.name, canWrite: key.canWrite };
}

/** Returns the caller, or throws if the caller may not use the route. */
export function authorize(
  caller: Caller | undefined,
  route: Pick<Route, 'method' | 'access'>,
): Caller {
  const access = accessOf(route);
  if (access === 'public') return caller ?? { ...ANONYMOUS, canWrite: false };
  if (!caller) {
    const message = 'Send a valid API key, as x-api-key or as Authorization: Bearer.';
    throw new ConveneError('UNAUTHENTICATED', message);
  }
  if (access === 'write' && !caller.canWrite) {
    throw new ConveneError('FORBIDDEN', `The key "${caller.name}" may only read.`);
  }
  return caller;
}

import { createHmac, timingSafeEqual } from 'node:crypto';
import type { ApiKey } from '../../lib/config/api-keys';

export const SESSION_COOKIE = 'convene_session';
export const SESSION_TTL_MS = 12 * 60 * 60 * 1000;

// The API key signs the cookie, so any API process can verify it, and removing the key revokes it.
const signature = ({ secret }: ApiKey, expiresAt: string): Buffer =>
  createHmac('sha256', secret).update(`console session until ${expiresAt}`).digest();

export function createSessionCookie(key: ApiKey): string {
  const expiresAt = `${Date.now() + SESSION_TTL_MS}`;
  return `${expiresAt}.${signature(key, expiresAt).toString('hex')}`;
}

export function keyFromSessionCookie(keys: ApiKey[], cookieHeader = ''): ApiKey | undefined {
  const pattern = new RegExp(`(?:^|; *)${SESSION_COOKIE}=(\\d+)\\.([0-9a-f]{64})(?:;|$)`);
  const [, expiresAt, signed] = pattern.exec(cookieHeader) ?? [];
  if (!expiresAt || !signed || Number(expiresAt) < Date.now()) return undefined;
  return keys.find((key) => timingSafeEqual(signature(key, expiresAt), Buffer.from(signed, 'hex')));
}

import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { z } from 'zod';
import type { Config } from '../config';
import { ConveneError, messageOf } from '../util/errors';
import type { SigningKeys } from './signing-keys';

/** The runtime's MACP_AUTH_ISSUER must be this for the built-in signer's tokens. */
export const TOKEN_ISSUER = 'convene';

/** The orchestrator's own sender id, used to watch sessions and manage policies. */
export const ORCHESTRATOR = 'convene-orchestrator';

interface Scopes {
  /** `""` means MACP Signals and Progress messages. Default: every mode. */
  allowed_modes?: string[];
  can_start_sessions?: boolean;
  is_observer?: boolean;
  can_manage_mode_registry?: boolean;
}

export interface TokenSource {
  /** A new token for one agent in one run. It sends in `mode`, and opens sessions if `canOpen`. */
  forAgent(sender: string, mode: string, ttlSeconds?: number, canOpen?: boolean): Promise<string>;
  /** A token for the orchestrator to act as a participant: opening, kickoff, closing, ballots. */
  onBehalfOf(sender: string): Promise<string>;
  /** For watching any session and managing policies. */
  forOrchestrator(): Promise<string>;
}

type Mint = (sender: string, scopes: Scopes, ttlSeconds: number) => Promise<MintedToken>;
type TokenConfig = Pick<
  Config,
  'MACP_AUTH_SERVICE_URL' | 'MACP_AUTH_SERVICE_TIMEOUT_MS' | 'MACP_AUTH_TOKEN_TTL_SECONDS'
>;

const mintedTokenSchema = z.object({ token: z.string().min(1), expires_in_seconds: z.number() });
type MintedToken = z.infer<typeof mintedTokenSchema>;

/** Senders come from users' scenarios, so the cache needs a bound. */
const MAX_CACHED_TOKENS = 1000;

export function createTokenSource(
  config: TokenConfig,
  keys: Pick<SigningKeys, 'current'>,
): TokenSource {
  const defaultTtl = config.MACP_AUTH_TOKEN_TTL_SECONDS;
  const mint = config.MACP_AUTH_SERVICE_URL
    ? mintAtService(config.MACP_AUTH_SERVICE_URL, config.MACP_AUTH_SERVICE_TIMEOUT_MS)
    : mintLocally(keys);

  const cache = new Map<string, { token: string; renewAt: number }>();
  async function cached(sender: string, scopes: Scopes): Promise<string> {
    const key = JSON.stringify([sender, scopes]);
    const entry = cache.get(key);
    if (entry && Date.now() < entry.renewAt) return entry.token;
    const { token, expires_in_seconds } = await mint(sender, scopes, defaultTtl);
    if (cache.size >= MAX_CACHED_TOKENS) cache.clear();
    cache.set(key, { token, renewAt: Date.now() + (expires_in_seconds * 1000) / 2 });
    return token;
  }

  return {
    async forAgent(sender, mode, ttlSeconds = defaultTtl, canOpen = false) {
      const scopes = { allowed_modes: [mode, ''], can_start_sessions: canOpen };
      return (await mint(sender, scopes, ttlSeconds)).token;
    },
    onBehalfOf: (sender) => cached(sender, { can_start_sessions: true }),
    forOrchestrator: () =>
      cached(ORCHESTRATOR, {
        can_start_sessions: false,
        is_observer: true,
        can_manage_mode_registry: true,
      }),
  };
}

function mintLocally(keys: Pick<SigningKeys, 'current'>): Mint {
  return async (sender, scopes, ttlSeconds) => {
    const { kid, privateKey } = keys.current();
    const token = await new SignJWT({ macp_scopes: scopes })
      .setProtectedHeader({ alg: 'ES256', kid })
      .setSubject(sender)
      .setIssuer(TOKEN_ISSUER)
      .setAudience('macp-runtime')
      .setJti(randomUUID())
      .setIssuedAt()
      .setExpirationTime(`${ttlSeconds}s`)
      .sign(privateKey);
    return { token, expires_in_seconds: ttlSeconds };
  };
}

function mintAtService(baseUrl: string, timeoutMs: number): Mint {
  const url = `${baseUrl.replace(/\/+$/, '')}/tokens`;
  return async (sender, scopes, ttlSeconds) => {
    let status: number | undefined;
    try {
      const response = await fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ sender, ttl_seconds: ttlSeconds, scopes }),
        signal: AbortSignal.timeout(timeoutMs),
      });
      status = response.status;
      if (!response.ok) throw new Error(`it answered ${response.status}`);
      // A parser's message would quote the body, which may hold a token.
      const minted = mintedTokenSchema.safeParse(await response.json().catch(() => undefined));
      if (!minted.success) throw new Error('its answer is not {token, expires_in_seconds}');
      return minted.data;
    } catch (cause) {
      const message = `MACP_AUTH_SERVICE_URL gave no token for "${sender}": ${messageOf(cause)}`;
      const transient = status === undefined || status >= 500 || status === 429;
      throw new ConveneError('AUTH_MINT_FAILED', message, { cause, metadata: { transient } });
    }
  };
}

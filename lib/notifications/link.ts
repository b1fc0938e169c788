// The link that opens one review without an API key.
import { deriveKey, type SecretsKeyConfig } from '../config/secrets-key';
import { decrypt, encrypt } from '../util/aes-gcm';

export const REVIEW_LINK_PATH = '/review';

export interface LinkClaims {
  runId: string;
  /** Ties the link to one review, because a purged run's id can be used again. */
  requestedAt: string;
  /** An e-mail address, or `SLACK_RECIPIENT`. */
  recipient: string;
  /** The recipient's place in the panel's `review.notify`. */
  targetIndex: number;
}

type PackedClaims = [runId: string, requestedAt: string, recipient: string, targetIndex: number];

/** AES-GCM authenticates the claims, and keeps the recipient's address out of the URL. */
export function createLinkToken(config: SecretsKeyConfig, claims: LinkClaims): string {
  const { runId, requestedAt, recipient, targetIndex } = claims;
  const packed: PackedClaims = [runId, requestedAt, recipient, targetIndex];
  const key = deriveKey(config, 'review links');
  return encrypt(key, Buffer.from(JSON.stringify(packed))).toString('base64url');
}

/** Undefined if the token was altered, or was made with another key. */
export function readLinkToken(config: SecretsKeyConfig, token: string): LinkClaims | undefined {
  const key = deriveKey(config, 'review links');
  const bytes = Buffer.from(token, 'base64url');
  // The decoder skips stray characters and spare bits.
  if (bytes.toString('base64url') !== token) return undefined;
  try {
    const packed = JSON.parse(decrypt(key, bytes).toString()) as PackedClaims;
    const [runId, requestedAt, recipient, targetIndex] = packed;
    return { runId, requestedAt, recipient, targetIndex };
  } catch {
    return undefined;
  }
}

/** Keeps the path of `publicUrl`, and drops its user, password, query and fragment. */
export function linkUrl(publicUrl: string, token: string): string {
  const { origin, pathname } = new URL(publicUrl);
  return `${origin}${pathname.replace(/\/+$/, '')}${REVIEW_LINK_PATH}/${token}`;
}

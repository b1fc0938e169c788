// The link that opens one review or one ballot without an API key.
import { deriveKey, type SecretsKeyConfig } from '../config/secrets-key';
import type { Seat } from '../run/plan';
import type { StoredRun } from '../run/record';
import { decrypt, encrypt } from '../util/aes-gcm';

export const REVIEW_LINK_PATH = '/review';

export interface LinkClaims {
  runId: string;
  /** Ties the link to one request, because a purged run's id can be used again. */
  requestedAt: string;
  /** An e-mail address, or `SLACK_RECIPIENT`. */
  recipient: string;
  /** The recipient's place in `recipientsOf`, which also gives a ballot's seat. */
  targetIndex: number;
}

type PackedClaims = [runId: string, requestedAt: string, recipient: string, targetIndex: number];

/** When the run asked for this seat's ballot, or without a seat, for its review. */
export function requestedAtOf({ progress }: StoredRun, seat?: Seat): string | undefined {
  if (!seat) return progress.review?.requestedAt;
  return progress.participants.find(({ id }) => id === seat.participantId)?.askedAt;
}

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

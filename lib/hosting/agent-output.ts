export type OutputStream = 'stdout' | 'stderr';

/** An agent that writes more than this in one start is stopped. */
export const OUTPUT_LIMIT_BYTES = 8 * 1024 * 1024;

const MAX_OUTPUT_CHARS = 32 * 1024;
const MAX_STDERR_CHARS = 2000;
/** Masking a shorter value would garble ordinary words. */
const MIN_SECRET_CHARS = 8;
const JWT = /\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]+/g;
const MASK = '[redacted]';

/** The tail of an agent's output, in bounded memory and with secrets masked. */
export class AgentOutput {
  private readonly secrets = new Set<string>();
  private longestSecret = 0;
  private all = '';
  private stderr = '';

  addSecrets(secrets: string[]): void {
    for (const secret of secrets.filter(({ length }) => length >= MIN_SECRET_CHARS)) {
      this.secrets.add(secret);
      this.longestSecret = Math.max(this.longestSecret, secret.length);
    }
  }

  append(stream: OutputStream, text: string): void {
    this.all = trimToTail(this.all + text, MAX_OUTPUT_CHARS + this.longestSecret);
    if (stream === 'stderr') {
      this.stderr = trimToTail(this.stderr + text, MAX_STDERR_CHARS + this.longestSecret);
    }
  }

  /** Call before each start, so that a failure message quotes only the last start's stderr. */
  clearStderr(): void {
    this.stderr = '';
  }

  text(): string {
    return this.redactedTail(this.all, MAX_OUTPUT_CHARS);
  }

  stderrTail(): string {
    return this.redactedTail(this.stderr, MAX_STDERR_CHARS).trim();
  }

  /** Masks the registered secrets and any JWT in `text`. */
  redact(text: string): string {
    const masked = [...this.secrets].reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
    // Databases reject NUL and unpaired surrogates.
    return Buffer.from(masked.replace(JWT, MASK).replaceAll('\0', '\uFFFD')).toString();
  }

  private redactedTail(raw: string, limit: number): string {
    if (raw.length < limit) return this.redact(raw);
    // Move the cut past any secret that it would split, since part of a secret would not be masked.
    let cut = raw.length - limit;
    for (const secret of this.secrets) {
      const start = raw.lastIndexOf(secret, cut);
      if (start !== -1) cut = Math.max(cut, start + secret.length);
    }
    return `[…]${this.redact(raw.slice(cut))}`;
  }
}

/** Trims only at twice `minLength`, so that many short writes do not each copy the text. */
function trimToTail(text: string, minLength: number): string {
  return text.length > 2 * minLength ? text.slice(-minLength) : text;
}

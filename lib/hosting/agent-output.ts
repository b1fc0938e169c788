export type OutputStream = 'stdout' | 'stderr';

/** More than this from one start is a flood, and ends the agent. */
export const FLOOD_LIMIT_BYTES = 8 * 1024 * 1024;

const KEPT_OUTPUT_CHARS = 32 * 1024;
const KEPT_STDERR_CHARS = 2000;
/** Masking a shorter value would garble ordinary words. */
const MIN_SECRET_CHARS = 8;
const JWT = /\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]+/g;
const MASK = '[redacted]';

/** The end of what an agent wrote, in bounded memory, and safe to store and to show. */
export class AgentOutput {
  private readonly secrets = new Set<string>();
  private longestSecret = 0;
  private all = '';
  private stderr = '';

  mask(secrets: string[]): void {
    for (const secret of secrets.filter(({ length }) => length >= MIN_SECRET_CHARS)) {
      this.secrets.add(secret);
      this.longestSecret = Math.max(this.longestSecret, secret.length);
    }
  }

  append(stream: OutputStream, text: string): void {
    this.all = keepEnd(this.all + text, KEPT_OUTPUT_CHARS + this.longestSecret);
    if (stream === 'stderr') {
      this.stderr = keepEnd(this.stderr + text, KEPT_STDERR_CHARS + this.longestSecret);
    }
  }

  /** So that a failure quotes the last start only. */
  forgetStderr(): void {
    this.stderr = '';
  }

  text(): string {
    return this.present(this.all, KEPT_OUTPUT_CHARS);
  }

  endOfStderr(): string {
    return this.present(this.stderr, KEPT_STDERR_CHARS).trim();
  }

  /** Masks any text as the agent's own output would be. */
  redact(text: string): string {
    const masked = [...this.secrets].reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
    // Databases refuse NUL and half a surrogate pair.
    return Buffer.from(masked.replace(JWT, MASK).replaceAll('\0', '\uFFFD')).toString();
  }

  private present(raw: string, limit: number): string {
    if (raw.length < limit) return this.redact(raw);
    // Secrets may straddle either end of the margin, so the cut moves past any that it would split.
    let cut = raw.length - limit;
    for (const secret of this.secrets) {
      const start = raw.lastIndexOf(secret, cut);
      if (start !== -1) cut = Math.max(cut, start + secret.length);
    }
    return `[…]${this.redact(raw.slice(cut))}`;
  }
}

/** Cutting copies the text, which a flood of short writes must not make the worker do each time. */
function keepEnd(text: string, atLeast: number): string {
  return text.length > 2 * atLeast ? text.slice(-atLeast) : text;
}

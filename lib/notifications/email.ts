// Sends one plain-text e-mail over SMTP.
import { createHash } from 'node:crypto';
import { createTransport } from 'nodemailer';
import addressparser from 'nodemailer/lib/addressparser';
import { encodeWord } from 'nodemailer/lib/mime-funcs';
import { z } from 'zod';
import type { Config } from '../config';
import { isLoopback } from '../config/checks';
import { whereToSet } from '../config/project-env';
import { redact } from '../models/provider-errors';
import { LOOPBACK } from '../process/ports';
import { ConveneError, messageOf } from '../util/errors';
import { shorten } from '../util/text';

export interface MailResult {
  outcome: 'delivered' | 'transient' | 'permanent';
  detail: string;
}

export interface MailSettings {
  server: { host: string; port?: number; secure: boolean; auth?: { user: string; pass: string } };
  from: { name: string; address: string };
}

interface Mail {
  /** The same in every attempt, so that a mailbox can drop a second copy. */
  id: string;
  to: string;
  subject: string;
  text: string;
  /** The link's token. A spam filter may quote it in its refusal. */
  secret: string;
}

const MAX_DETAIL_LENGTH = 500;
const ENCODED_WORD_LENGTH = 52;

export function isEmailAddress(text: string): boolean {
  return z.regexes.html5Email.test(text);
}

/** Throws `INVALID_CONFIG` if a variable is not set, or cannot be used. */
export function mailSettings({ CONVENE_SMTP_URL, CONVENE_MAIL_FROM }: Config): MailSettings {
  if (!CONVENE_SMTP_URL || !CONVENE_MAIL_FROM) {
    const unset = Object.entries({ CONVENE_SMTP_URL, CONVENE_MAIL_FROM })
      .flatMap(([name, value]) => (value ? [] : name))
      .join(' and ');
    const message = `To send e-mail, set ${unset} ${whereToSet('CONVENE_SMTP_URL')}.`;
    throw new ConveneError('INVALID_CONFIG', message);
  }
  return { server: parseServer(CONVENE_SMTP_URL), from: parseSender(CONVENE_MAIL_FROM) };
}

/** Nodemailer is not given the URL, because options in its query could turn encryption off. */
function parseServer(text: string): MailSettings['server'] {
  const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(text);
  const invalid = new ConveneError(
    'INVALID_CONFIG',
    'CONVENE_SMTP_URL must be smtp://USER:PASSWORD@HOST:PORT or smtps://…, with no path or ' +
      'query, and with its user and password percent-encoded.',
  );
  if (!hostname || pathname.length > 1 || search || hash || (password && !username)) throw invalid;
  try {
    const auth = { user: decodeURIComponent(username), pass: decodeURIComponent(password) };
    return {
      host: hostname.replace(/^\[|\]$/g, '').toLowerCase(),
      port: port ? Number(port) : undefined,
      secure: protocol === 'smtps:',
      auth: username ? auth : undefined,
    };
  } catch {
    throw invalid;
  }
}

function parseSender(text: string): MailSettings['from'] {
  const [sender, other] = addressparser(text);
  if (sender?.address && !other && isEmailAddress(sender.address))
    return { name: sender.name, address: sender.address };
  const message = 'CONVENE_MAIL_FROM must be one address, such as "Convene <convene@example.com>".';
  throw new ConveneError('INVALID_CONFIG', message);
}

/** Never throws. An abort closes the connection, and is transient. */
export async function sendMail(
  { server, from }: MailSettings,
  { id, to, subject, text, secret }: Mail,
  signal: AbortSignal,
): Promise<MailResult> {
  const isLocal = isLoopback(server.host);
  const transport = createTransport({
    ...server,
    // Nodemailer asks DNS about `localhost`, whose answer need not be a loopback address.
    ...(server.host === 'localhost' && { host: LOOPBACK, servername: server.host }),
    requireTLS: !isLocal && server.auth !== undefined,
    // A local relay usually offers STARTTLS with a self-signed certificate.
    ignoreTLS: isLocal,
  });
  const quote = (reply: string): string =>
    shorten(redact(reply, [secret, ...passwordForms(server)]), MAX_DETAIL_LENGTH);
  const localPart = createHash('sha256').update(id).digest('hex').slice(0, 32);
  try {
    const { response } = await transport.sendMail({
      from,
      to: { name: '', address: to },
      // Nodemailer passes a valid encoded word through, and the reader's client would decode it.
      subject: subject.includes('=?') ? encodeWord(subject, 'B', ENCODED_WORD_LENGTH) : subject,
      text,
      messageId: `<${localPart}@${from.address.split('@')[1]}>`,
      // Stops out-of-office replies.
      headers: { 'Auto-Submitted': 'auto-generated' },
      signal,
    });
    return { outcome: 'delivered', detail: quote(response) };
  } catch (error) {
    const { responseCode = 0 } = error as { responseCode?: number };
    const outcome = responseCode >= 500 ? 'permanent' : 'transient';
    return { outcome, detail: quote(messageOf(error)) };
  }
}

/** The password as AUTH PLAIN and AUTH LOGIN send it, and as it is. A server may quote any. */
function passwordForms({ auth }: MailSettings['server']): string[] {
  if (!auth?.pass) return [];
  const encoded = [`\0${auth.user}\0${auth.pass}`, auth.pass].map((each) =>
    Buffer.from(each).toString('base64'),
  );
  return [...encoded, auth.pass];
}

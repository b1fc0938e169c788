import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { simpleParser, type ParsedMail } from 'mailparser';
import { SMTPServer, type SMTPServerOptions } from 'smtp-server';

export const smtpError = (responseCode: number, message: string) =>
  Object.assign(new Error(message), { responseCode });

/** A real SMTP server on loopback. By default it takes any login and any mail. */
export async function startMailServer(options: SMTPServerOptions = {}) {
  const received: { recipients: string[]; mail: ParsedMail }[] = [];
  const passwords: (string | undefined)[] = [];
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 1,
    logger: false,
    onAuth({ username, password }, _session, done) {
      passwords.push(password);
      done(null, { user: username });
    },
    onData(stream, { envelope }, done) {
      simpleParser(stream).then((mail) => {
        received.push({ recipients: envelope.rcptTo.map(({ address }) => address), mail });
        done();
      }, done);
    },
    ...options,
  });
  // Clients hang up on purpose in some tests.
  server.on('error', () => undefined);
  const listener = server.listen(0, '127.0.0.1');
  await once(listener, 'listening');
  return {
    port: (listener.address() as AddressInfo).port,
    received,
    passwords,
    close: () => new Promise<void>((resolve) => server.close(resolve)),
  };
}

/** Refuses each recipient once with a 451, as a greylisting server does. */
export function greylist(): SMTPServerOptions['onRcptTo'] {
  const seen = new Set<string>();
  return ({ address }, _session, done) => {
    done(seen.has(address) ? null : smtpError(451, 'Greylisted, try again later'));
    seen.add(address);
  };
}

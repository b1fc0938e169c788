import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';

/** The files of a self-signed certificate for `localhost`, good for servers and for clients. */
export function localhostCertificate(): { cert: string; key: string; remove(): void } {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-tls-'));
  const [cert, key] = [path.join(folder, 'cert.pem'), path.join(folder, 'key.pem')];
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost ' +
    '-addext basicConstraints=critical,CA:FALSE';
  execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'pipe' });
  return { cert, key, remove: () => rmSync(folder, { recursive: true }) };
}

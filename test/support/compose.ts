import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { parseEnv } from 'node:util';
import { parse } from 'yaml';
import { packageRoot } from '../../lib/config/paths';
import { writeDeploymentSecrets } from '../../lib/stack/deployment-secrets';

export interface Service {
  image?: string;
  build?: { target: string };
  user?: string;
  init?: boolean;
  command?: string[];
  environment: Record<string, string>;
  ports?: string[];
  volumes?: string[];
  healthcheck?: { test: string[] };
  depends_on?: Record<string, { condition: string }>;
}

/** A new set of the variables that `convene secrets` writes. */
export function newSecrets(): Record<string, string> {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-secrets-'));
  const file = path.join(folder, '.env');
  writeDeploymentSecrets(file);
  const secrets = parseEnv(readFileSync(file, 'utf8')) as Record<string, string>;
  rmSync(folder, { recursive: true });
  return { ...secrets };
}

/** docker-compose.yml, with `$$`, `${NAME:-default}` and `${NAME:?error}` read as Compose does. */
export function readCompose(env: Record<string, string>): { services: Record<string, Service> } {
  const fill = (text: string) =>
    text.replace(/\$\$|\$\{(\w+):([-?])([^}]*)\}/g, (all, name, kind, rest) => {
      if (all === '$$') return '$';
      if (!env[name] && kind === '?') throw new Error(`${name} is required: ${rest}`);
      return env[name] || rest;
    });
  const text = readFileSync(path.join(packageRoot, 'docker-compose.yml'), 'utf8');
  return JSON.parse(JSON.stringify(parse(text, { merge: true })), (_key, value) =>
    typeof value === 'string' ? fill(value) : value,
  );
}

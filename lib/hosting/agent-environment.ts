import { accessSync, constants, mkdirSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../config';
import type { Manifest } from '../manifest/manifest';
import { ConveneError } from '../util/errors';
import type { BootstrapDocument } from './bootstrap';

export type Environment = Record<string, string>;

/** What a program needs to behave normally. The worker's own secrets are not among them. */
const INHERITED =
  /^(PATH|HOME|USER|LOGNAME|LANG|LC_[A-Z]+|TZ|TMPDIR|SSL_CERT_(FILE|DIR)|REQUESTS_CA_BUNDLE|NODE_EXTRA_CA_CERTS|GRPC_DEFAULT_SSL_ROOTS_FILE_PATH|HTTPS?_PROXY|https?_proxy)$/;
const REFERENCE = /\$\{([A-Za-z_]\w*)\}/g;
const SECRET_NAME = /KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL/i;

/** The variables that an agent gets whatever the run. */
export function agentEnvironment(manifest: Manifest, config: Config): Environment {
  const { CONVENE_MODEL_BASE_URL, CONVENE_MODEL, CONVENE_MODEL_API_KEY } = config;
  // gRPC would otherwise send its calls to the embedded runtime through the proxy.
  const unproxied = [process.env.no_proxy ?? process.env.NO_PROXY, 'localhost,127.0.0.1']
    .filter(Boolean)
    .join(',');
  const variables = [
    ...Object.entries(process.env).filter(([name]) => INHERITED.test(name)),
    ...Object.entries({
      CONVENE_MODEL_BASE_URL,
      CONVENE_MODEL,
      CONVENE_MODEL_API_KEY,
      // Both languages' gRPC read their roots from this.
      GRPC_DEFAULT_SSL_ROOTS_FILE_PATH:
        config.MACP_RUNTIME_TLS_CA && path.resolve(config.MACP_RUNTIME_TLS_CA),
      MACP_FRAMEWORK: manifest.framework,
      NO_PROXY: unproxied,
      no_proxy: unproxied,
      OTEL_SDK_DISABLED: 'true',
      ...bytecodeSettings(config),
      PYTHONUNBUFFERED: '1',
      PYTHONUTF8: '1',
    }),
    ...Object.entries(manifest.host?.env ?? {}).map(([name, value]) => [name, expand(name, value)]),
  ];
  return Object.fromEntries(variables.filter(([, value]) => value !== undefined)) as Environment;
}

/** The variables of one run, for an agent that has a process to itself. */
export function runEnvironment(bootstrap: BootstrapDocument, bootstrapFile: string): Environment {
  return {
    MACP_BOOTSTRAP_FILE: bootstrapFile,
    MACP_PARTICIPANT_ID: bootstrap.participant_id,
    MACP_RUN_ID: bootstrap.metadata.run_id,
    MACP_SESSION_ID: bootstrap.session_id,
    MACP_RUNTIME_ADDRESS: bootstrap.runtime_url,
  };
}

/** The values to mask in output: those named like a secret, and those lent by the worker. */
export function secretsOf(manifest: Manifest, env: Environment): string[] {
  const lent = Object.values(manifest.host?.env ?? {})
    .flatMap((value) => [...value.matchAll(REFERENCE)])
    .map(([, name = '']) => process.env[name] ?? '');
  const named = Object.entries(env).filter(([name]) => SECRET_NAME.test(name));
  return [...lent, ...named.map(([, value]) => value)];
}

/** Keeps `__pycache__` out of the package and users' folders, without compiling at every start. */
function bytecodeSettings({ CONVENE_CACHE_DIR }: Config): Environment {
  const folder = path.join(CONVENE_CACHE_DIR, 'pycache');
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    return { PYTHONPYCACHEPREFIX: folder };
  } catch {
    return { PYTHONDONTWRITEBYTECODE: '1' };
  }
}

function expand(variable: string, value: string): string {
  return value.replace(REFERENCE, (_, name: string) => {
    const lent = process.env[name];
    if (typeof lent === 'string') return lent;
    throw new ConveneError(
      'INVALID_CONFIG',
      `host.env.${variable} needs ${name}, which is not set in the worker's environment`,
    );
  });
}

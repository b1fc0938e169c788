import { accessSync, constants, mkdirSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../config';
import { projectVariables } from '../config/project-env';
import type { Manifest } from '../manifest/manifest';
import { ConveneError } from '../util/errors';
import type { BootstrapDocument } from './bootstrap';
import type { LaunchPlan } from './launch-plan';
import { modelEnvironment, runModelEnvironment, type HostGateway } from './model-environment';
import { proxyEnvironment } from './proxy-environment';

export type Environment = Record<string, string>;

/** The variables that agents inherit from the worker. The worker's secrets are not included. */
const INHERITED_VARIABLE =
  /^(PATH|HOME|USER|LOGNAME|LANG|LC_[A-Z]+|TZ|TMPDIR|SSL_CERT_(FILE|DIR)|REQUESTS_CA_BUNDLE|NODE_EXTRA_CA_CERTS|GRPC_DEFAULT_SSL_ROOTS_FILE_PATH)$/;
const VARIABLE_REFERENCE = /\$\{([A-Za-z_]\w*)\}/g;
const SECRET_NAME = /KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL/i;

export function inheritedEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => INHERITED_VARIABLE.test(name)),
  );
}

/** The agent's environment variables that are the same for every run. */
export function agentEnvironment(
  manifest: Manifest,
  config: Config,
  gateway?: HostGateway,
): Environment {
  const own = Object.fromEntries(
    Object.entries(manifest.host?.env ?? {}).map(([name, value]) => [
      name,
      expandReferences(name, value),
    ]),
  );
  const variables = [
    ...Object.entries(inheritedEnvironment()),
    ...Object.entries({
      ...modelEnvironment(manifest, config, gateway),
      // gRPC for both Python and Node reads its root certificates from this variable.
      GRPC_DEFAULT_SSL_ROOTS_FILE_PATH:
        config.MACP_RUNTIME_TLS_CA && path.resolve(config.MACP_RUNTIME_TLS_CA),
      MACP_FRAMEWORK: manifest.framework,
      OTEL_SDK_DISABLED: 'true',
      ...bytecodeSettings(config),
      PYTHONUNBUFFERED: '1',
      PYTHONUTF8: '1',
    }),
    ...Object.entries(own),
    ...Object.entries(proxyEnvironment(process.env, own, config.MACP_RUNTIME_ADDRESS)),
  ];
  return Object.fromEntries(variables.filter(([, value]) => value !== undefined)) as Environment;
}

/** The run-specific environment variables, for an agent whose process serves only that run. */
export function runEnvironment(
  bootstrap: BootstrapDocument,
  bootstrapFile: string,
  { launch, usesModels }: LaunchPlan,
): Environment {
  return {
    ...(bootstrap.gateway &&
      runModelEnvironment(bootstrap.gateway, { env: launch.env, usesModels })),
    MACP_BOOTSTRAP_FILE: bootstrapFile,
    MACP_PARTICIPANT_ID: bootstrap.participant_id,
    MACP_RUN_ID: bootstrap.metadata.run_id,
    MACP_SESSION_ID: bootstrap.session_id,
    MACP_RUNTIME_ADDRESS: bootstrap.runtime_url,
  };
}

/**
 * The values to mask in output: variables with secret-like names, and `${NAME}` values taken from
 * the worker's environment.
 */
export function secretsOf(manifest: Manifest, env: Environment): string[] {
  const named = Object.entries(env).filter(([name]) => SECRET_NAME.test(name));
  return [...referencedValues(manifest), ...named.map(([, value]) => value)];
}

/** The current value of each `${NAME}` in `host.env`. */
export function referencedValues(manifest: Manifest): string[] {
  return Object.values(manifest.host?.env ?? {})
    .flatMap((value) => [...value.matchAll(VARIABLE_REFERENCE)])
    .map(([, name = '']) => referencedValue(name) ?? '');
}

/** Keeps `__pycache__` out of the package and users' folders, while still caching bytecode. */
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

function expandReferences(variable: string, value: string): string {
  return value.replace(VARIABLE_REFERENCE, (_, name: string) => {
    const workerValue = referencedValue(name);
    if (typeof workerValue === 'string') return workerValue;
    throw new ConveneError(
      'INVALID_CONFIG',
      `host.env.${variable} needs ${name}, which is not set in the worker's environment or in .env`,
    );
  });
}

/** An empty variable in the environment is a value, unless `.env` has another. */
function referencedValue(name: string): string | undefined {
  return projectVariables()(name) ?? process.env[name];
}

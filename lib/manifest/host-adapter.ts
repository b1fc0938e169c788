import type { Manifest } from './manifest';

/**
 * How to start an agent's process. It has no run-specific data, so one warm host can serve many
 * runs.
 */
export interface Launch {
  command: string;
  args: string[];
  env: Record<string, string>;
  cwd: string;
  startupTimeoutMs: number;
  /** A resident process that ignores health pings for this long is killed. Default: 30000. */
  healthTimeoutMs?: number;
}

export interface ManifestValidation {
  valid: boolean;
  errors: string[];
}

/** Validates manifests and adjusts the launch for one agent framework. */
export interface HostAdapter {
  /** The adapter handles manifests whose `framework` has this value. */
  framework: string;
  validateManifest(manifest: Manifest): ManifestValidation;
  /** `launch` is Convene's default for the entry point. Return it, changed as needed. */
  prepareLaunch(input: { manifest: Manifest; launch: Launch }): Launch;
}

export function isPythonAgent({ entrypoint }: Manifest): boolean {
  return entrypoint.type === 'python_file' || entrypoint.type === 'python_module';
}

/**
 * Checks that the entry point is Python, and that `factoryKey`, `inputMapper` and `outputMapper` in
 * `frameworkConfig` are strings if set.
 */
export function validatePythonManifest(manifest: Manifest, factoryKey: string): ManifestValidation {
  const errors = [factoryKey, 'inputMapper', 'outputMapper']
    .filter((key) => !['string', 'undefined'].includes(typeof manifest.frameworkConfig?.[key]))
    .map((key) => `frameworkConfig.${key}: must be the name of a function`);
  if (!isPythonAgent(manifest)) {
    errors.push(
      `entrypoint.type: ${manifest.framework} needs python_file or python_module, not ${manifest.entrypoint.type}`,
    );
  }
  return { valid: errors.length === 0, errors };
}

/** Adds environment variables. Values already in `launch.env`, such as the manifest's, win. */
export function withDefaultEnv(launch: Launch, defaults: Record<string, string>): Launch {
  return { ...launch, env: { ...defaults, ...launch.env } };
}

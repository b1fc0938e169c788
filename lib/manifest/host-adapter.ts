import type { Manifest } from './manifest';

/** How to start an agent's process. It names no run, so that a warm host can serve many. */
export interface Launch {
  command: string;
  args: string[];
  env: Record<string, string>;
  cwd: string;
  startupTimeoutMs: number;
  /** How long a resident process may leave its host unanswered. Default: 30000. */
  healthTimeoutMs?: number;
}

export interface ManifestValidation {
  valid: boolean;
  errors: string[];
}

/** All that Convene knows about one agent framework. */
export interface HostAdapter {
  /** The manifests' `framework` that this adapter serves. */
  framework: string;
  validateManifest(manifest: Manifest): ManifestValidation;
  /** `launch` is how Convene would start the entry point. Return it, changed as needed. */
  prepareLaunch(input: { manifest: Manifest; launch: Launch }): Launch;
}

export function isPythonAgent({ entrypoint }: Manifest): boolean {
  return entrypoint.type === 'python_file' || entrypoint.type === 'python_module';
}

/** Requires a Python entry point, and names where `frameworkConfig` points at Python code. */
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

/** Adds variables, except those that the manifest sets itself. */
export function withDefaultEnv(launch: Launch, defaults: Record<string, string>): Launch {
  return { ...launch, env: { ...defaults, ...launch.env } };
}

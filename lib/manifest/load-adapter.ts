import { createRequire } from 'node:module';
import path from 'node:path';
import { compileFunction } from 'node:vm';
import { buildSync } from 'esbuild';
import { ConveneError, messageOf } from '../util/errors';
import type { HostAdapter } from './host-adapter';

/** Loads the adapter that a user's file exports, as an object or as a class. */
export function loadAdapter(file: string): HostAdapter {
  try {
    const exported = evaluate(file);
    const adapter = [exported, ...Object.values(exported)].map(instantiate).find(isAdapter);
    if (adapter) return adapter;
    throw new Error('it must export an object with framework, validateManifest and prepareLaunch');
  } catch (cause) {
    throw new ConveneError('INVALID_CONFIG', `${file}: ${messageOf(cause)}`, { cause });
  }
}

/**
 * Bundles and runs the file on each call, so TypeScript, ESM, CommonJS and later edits all work.
 */
function evaluate(file: string): Record<string, unknown> {
  const { outputFiles } = buildSync({
    entryPoints: [file],
    bundle: true,
    packages: 'external',
    platform: 'node',
    write: false,
    logLevel: 'silent',
  });
  const module = { exports: {} };
  const scope = {
    module,
    exports: module.exports,
    require: createRequire(file),
    __filename: file,
    __dirname: path.dirname(file),
  };
  const code = outputFiles.map((output) => output.text).join('');
  const run = compileFunction(code, Object.keys(scope), { filename: file });
  Reflect.apply(run, undefined, Object.values(scope));
  return module.exports;
}

function instantiate(value: unknown): unknown {
  const isClass = typeof value === 'function' && 'prepareLaunch' in Object(value.prototype);
  return isClass ? Reflect.construct(value, []) : value;
}

function isAdapter(value: unknown): value is HostAdapter {
  const adapter = value as Partial<HostAdapter> | null | undefined;
  return (
    typeof adapter?.framework === 'string' &&
    typeof adapter.validateManifest === 'function' &&
    typeof adapter.prepareLaunch === 'function'
  );
}

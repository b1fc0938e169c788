// Preloaded into users' Node agents so that `import` finds Convene's SDKs. The SDKs are on
// NODE_PATH, which only `require` searches.
import { register, type ResolveHook } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';

/** A project's own copy of the package wins. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!specifier.startsWith('macp-convene/')) throw error;
    return next(pathToFileURL(require.resolve(specifier)).href, context);
  }
};

// Node loads this file a second time, on the thread that runs the hook.
if (isMainThread) register(pathToFileURL(__filename));

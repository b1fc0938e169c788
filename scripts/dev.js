// `npm run dev`: sets up like `npm start`, then rebuilds and restarts the API and the worker after
// each edit. Temporal and the runtime stay up, so runs in flight continue. Vite serves the console.
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { build, listFiles, sourceFolders } = require('./build');
const { prepareCheckout } = require('./prepare-checkout');

const POLL_MS = 250;
const BUILD_STEPS = [
  'transpile',
  process.env.CONVENE_PAYLOAD_KEYS ? 'workflows-encrypting' : 'workflows',
];

/**
 * @typedef {object} Sources
 * @property {string[]} folders An edit in these folders restarts the server.
 * @property {string} version The `sourceVersion` of the folders that the server is running.
 */

/**
 * @param {string[]} excluded
 * @returns {Sources}
 */
function sourcesExcept(...excluded) {
  const folders = sourceFolders.filter((folder) => !excluded.includes(folder));
  return { folders, version: sourceVersion(folders) };
}

// Read before setup, so that an edit during startup causes a reload.
const apiSources = sourcesExcept('agents', 'workers', 'workflows');
const workerSources = sourcesExcept('api');

/** @param {AbortSignal} signal */
function startDev(signal) {
  // These modules need the npm packages and the build, so they are loaded after setup.
  const { loadConfig } = require('../dist/lib/config');
  const { createLogger } = require('../dist/lib/config/log');
  const { claimPort, portOf } = require('../dist/lib/process/ports');
  const { withTeardown } = require('../dist/lib/process/teardown');
  const { startEmbeddedStack } = require('../dist/lib/stack/embedded-stack');
  const { devProcess } = require('./dev-process');

  return withTeardown(async (defer) => {
    const config = loadConfig();
    const log = createLogger(config);
    const stack = await startEmbeddedStack(config, { log, hostsAgents: true, signal });
    defer(() => stack.stop());
    // `convene api` and `convene worker` read the services' addresses from stack.json.
    stack.announce(undefined);

    const env = { ...process.env };
    const api = devProcess('API', ['bin/convene.js', 'api'], /is up at (\S+)\n/, env);
    const worker = devProcess('worker', ['bin/convene.js', 'worker'], /is up on/, env);
    defer(api.stop);
    defer(worker.stop);
    const [[, apiUrl]] = await Promise.all([api.restart(signal), worker.restart(signal)]);
    // The API must restart on the same port, even if the system chose that port.
    env.PORT = `${portOf(apiUrl)}`;
    const { temporalUiUrl } = stack.announce(apiUrl);

    const { port, release } = await claimPort(5173);
    defer(release);
    const viteArgs = ['node_modules/vite/bin/vite.js', 'console', '--configLoader=native'];
    viteArgs.push(`--port=${port}`, '--strictPort', '--logLevel=info');
    const vite = devProcess('console', viteArgs, /ready in/, { ...env, CONVENE_URL: apiUrl });
    defer(vite.stop);
    await vite.restart(signal);

    const servers = [
      { ...api, ...apiSources },
      { ...worker, ...workerSources },
    ];
    const watching = reloadOnEdit(servers, signal);
    defer(() => watching);

    console.log('\nConvene is up and reloads on each edit. Ctrl-C stops it.');
    console.log(`  Console       http://127.0.0.1:${port}/console/`);
    console.log(`  API           ${apiUrl}`);
    if (temporalUiUrl) console.log(`  Temporal UI   ${temporalUiUrl}`);
    return {};
  });
}

/**
 * Polls, because recursive `fs.watch` on Linux misses files that an editor replaces by renaming.
 * @param {(import('./dev-process').DevProcess & Sources)[]} servers
 * @param {AbortSignal} signal Ends the loop.
 */
async function reloadOnEdit(servers, signal) {
  async function reload() {
    const startedAt = Date.now();
    // Read before the build, so that an edit during the build causes another reload.
    const outdated = servers
      .map((server) => ({ server, version: sourceVersion(server.folders) }))
      .filter(({ server, version }) => version !== server.version || !server.isRunning());
    await build(BUILD_STEPS);
    const restarts = outdated.map(async ({ server, version }) => {
      await server.restart(signal);
      server.version = version;
      const seconds = ((Date.now() - startedAt) / 1000).toFixed(1);
      console.log(`Reloaded the ${server.name} in ${seconds} s.`);
    });
    // Every restart must end before the next reload, even if one of them fails.
    await Promise.allSettled(restarts);
    await Promise.all(restarts);
  }

  let handledVersion;
  while (!signal.aborted) {
    try {
      await sleep(POLL_MS, undefined, { signal });
      const version = sourceVersion(sourceFolders);
      if (version === handledVersion) continue;
      handledVersion = version;
      await reload();
    } catch (error) {
      // esbuild has already printed the details, which follow the first line of its message.
      const reason = error.message.split('\n')[0].replace(/[:.]$/, '');
      if (!signal.aborted) console.error(`${reason}. Waiting for the next edit.`);
    }
  }
}

/**
 * A string that changes when a source file in `folders` is saved, added or removed.
 * @param {string[]} folders
 * @returns {string}
 */
function sourceVersion(folders) {
  return listFiles(folders)
    .filter((file) => /\.(js|ts|py)$/.test(file))
    .map((file) => `${file} ${fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs}`)
    .join('\n');
}

void prepareCheckout(['runtime', 'python', 'temporal'], process.env, BUILD_STEPS)
  .then(() => require('../dist/cli/stop-signal').serveUntilStopped(startDev))
  .catch((error) => {
    console.error(error.code ? `${error.code}: ${error.message}` : error.message);
    process.exit(1);
  });

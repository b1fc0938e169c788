import { existsSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { packageRoot } from '../../config/paths';
import { builtInAdapters } from '../../manifest/adapters';
import { isPythonAgent, type HostAdapter, type Launch } from '../../manifest/host-adapter';
import type { Manifest } from '../../manifest/manifest';
import type { CodeSeat } from '../../run/panel/definition';
import { ConveneError } from '../../util/errors';
import { planLaunch, type LaunchContext, type LaunchPlan } from '../launch-plan';

const PYTHON_RUNNER = 'convene_host.code_seat';
const NODE_RUNNER = path.join(packageRoot, 'dist/agents/sdk/node-seat/main.js');
const NODE_FILE = /\.[cm]?[jt]s$/;
/** A seat's own `timeout` is the limit that users set. This one only ends a hung warm host. */
const STARTUP_TIMEOUT_MS = 300_000;

const adapter: HostAdapter = {
  framework: 'custom',
  validateManifest: () => ({ valid: true, errors: [] }),
  prepareLaunch: ({ manifest, launch }) =>
    // The file may use any framework, so every adapter turns off its framework's telemetry.
    builtInAdapters.reduce(
      (result, each) => each.prepareLaunch({ manifest, launch: result }),
      isPythonAgent(manifest) ? launch : withNodeRunner(launch),
    ),
};

/** Plans a code seat as an agent whose program is the runner, and whose argument is the file. */
export async function planCodeSeat(
  { file, requirements }: CodeSeat,
  context: LaunchContext,
): Promise<LaunchPlan> {
  const isPython = file.endsWith('.py');
  if (!isPython && !NODE_FILE.test(file))
    throw new ConveneError('INVALID_CONFIG', 'it is not a .py, .ts, .js or .mjs file');
  const missing = [file, requirements].find((each) => each && !existsSync(each));
  if (missing) throw new ConveneError('INVALID_CONFIG', `${missing} does not exist`);

  const cwd = path.dirname(file);
  const manifest: Manifest = {
    id: file,
    name: file,
    framework: adapter.framework,
    entrypoint: isPython
      ? { type: 'python_module', value: PYTHON_RUNNER }
      : { type: 'node_file', value: file },
    host: {
      cwd,
      models: true,
      startupTimeoutMs: STARTUP_TIMEOUT_MS,
      ...(isPython && { args: [file], requirementsFile: requirements }),
    },
  };
  return { ...(await planLaunch({ manifest, file, adapter }, context)), sourceFolder: cwd };
}

/** JavaScript gets the TypeScript loader too, so that `export` works in any kind of package. */
function withNodeRunner(launch: Launch): Launch {
  const tsx = pathToFileURL(require.resolve('tsx')).href;
  const loader = launch.args.includes(tsx) ? [] : ['--import', tsx];
  const args = [...loader, ...launch.args.slice(0, -1), NODE_RUNNER, ...launch.args.slice(-1)];
  return { ...launch, args };
}

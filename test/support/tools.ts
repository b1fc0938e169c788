import { loadConfig } from '../../lib/config';
import { findPython } from '../../lib/provision/python';
import { findRuntime } from '../../lib/provision/runtime';
import { toolLocations } from '../../lib/provision/tools';
import { findTool } from '../../lib/provision/wheels';

const config = loadConfig();
const places = toolLocations(config);

function requireTool(name: string, program: string | undefined): string {
  if (!program) throw new Error(`${name} is not set up. \`npm run setup\` installs it.`);
  return program;
}

/** The programs that `npm test` has set up. */
export const tools = {
  get python() {
    return requireTool('The Python environment', findPython(places));
  },
  get temporal() {
    return requireTool('Temporal', findTool(places, 'temporal'));
  },
  get temporalTestServer() {
    return requireTool("Temporal's test server", findTool(places, 'temporal-test-server'));
  },
  get runtime() {
    return requireTool(
      'The MACP runtime',
      findRuntime(places, config.CONVENE_RUNTIME_OPT_LEVEL).program,
    );
  },
};

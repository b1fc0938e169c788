import { validatePythonManifest, withDefaultEnv, type HostAdapter } from '../host-adapter';
import { LANGSMITH_OFF } from './langchain';

export const langgraphAdapter: HostAdapter = {
  framework: 'langgraph',
  validateManifest: (manifest) => validatePythonManifest(manifest, 'graphFactory'),
  prepareLaunch: ({ launch }) => withDefaultEnv(launch, LANGSMITH_OFF),
};

import { validatePythonManifest, withDefaultEnv, type HostAdapter } from '../host-adapter';

export const LANGSMITH_OFF = { LANGSMITH_TRACING: 'false', LANGCHAIN_TRACING_V2: 'false' };

export const langchainAdapter: HostAdapter = {
  framework: 'langchain',
  validateManifest: (manifest) => validatePythonManifest(manifest, 'factory'),
  prepareLaunch: ({ launch }) => withDefaultEnv(launch, LANGSMITH_OFF),
};

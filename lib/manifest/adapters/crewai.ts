import { validatePythonManifest, withDefaultEnv, type HostAdapter } from '../host-adapter';

/** With telemetry on, importing CrewAI also starts a thread, which would rule out forking. */
const TELEMETRY_OFF = {
  CREWAI_DISABLE_TELEMETRY: 'true',
  CREWAI_DISABLE_VERSION_CHECK: 'true',
  CREWAI_TRACING_ENABLED: 'false',
};

export const crewaiAdapter: HostAdapter = {
  framework: 'crewai',
  validateManifest: (manifest) => validatePythonManifest(manifest, 'crewFactory'),
  prepareLaunch: ({ launch }) => withDefaultEnv(launch, TELEMETRY_OFF),
};

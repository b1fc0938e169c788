import { validatePythonManifest, withDefaultEnv, type HostAdapter } from '../host-adapter';

/** By default the SDK uploads every run's prompts and tool results to OpenAI. */
const TRACING_OFF = { OPENAI_AGENTS_DISABLE_TRACING: 'true' };

export const openaiAgentsAdapter: HostAdapter = {
  framework: 'openai-agents',
  validateManifest: (manifest) => validatePythonManifest(manifest, 'agentFactory'),
  prepareLaunch: ({ launch }) => withDefaultEnv(launch, TRACING_OFF),
};

import type { HostAdapter } from '../host-adapter';

/** For agents that use no framework, or one that needs nothing special from its host. */
export const customAdapter: HostAdapter = {
  framework: 'custom',
  validateManifest: () => ({ valid: true, errors: [] }),
  prepareLaunch: ({ launch }) => launch,
};

import type { HostAdapter } from '../host-adapter';

/** For agents that use no framework, or a framework that needs no special launch settings. */
export const customAdapter: HostAdapter = {
  framework: 'custom',
  validateManifest: () => ({ valid: true, errors: [] }),
  prepareLaunch: ({ launch }) => launch,
};

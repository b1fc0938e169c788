import type { HostAdapter } from 'macp-convene/host';

/** Variables that the framework should always get, such as its telemetry opt-out. */
const DEFAULTS = { DO_NOT_TRACK: '1' };

export const adapter: HostAdapter = {
  framework: '__FRAMEWORK__',

  validateManifest({ entrypoint }) {
    const errors =
      entrypoint.type === '__ENTRY_TYPE__'
        ? []
        : [`entrypoint.type: __FRAMEWORK__ needs __ENTRY_TYPE__, not ${entrypoint.type}`];
    return { valid: errors.length === 0, errors };
  },

  prepareLaunch({ launch }) {
    return { ...launch, env: { ...DEFAULTS, ...launch.env } };
  },
};

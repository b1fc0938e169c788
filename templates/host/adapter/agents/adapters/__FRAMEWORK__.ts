import type { HostAdapter } from 'macp-convene/host';

const ENTRY_TYPES = ['__ENTRY_TYPE__'];

/** Variables that the framework should always get, such as its telemetry opt-out. */
const DEFAULTS = { DO_NOT_TRACK: '1' };

export const adapter: HostAdapter = {
  framework: '__FRAMEWORK__',

  validateManifest({ entrypoint }) {
    const errors = ENTRY_TYPES.includes(entrypoint.type)
      ? []
      : [
          `entrypoint.type: __FRAMEWORK__ needs ${ENTRY_TYPES.join(' or ')}, not ${entrypoint.type}`,
        ];
    return { valid: errors.length === 0, errors };
  },

  prepareLaunch({ launch }) {
    return { ...launch, env: { ...DEFAULTS, ...launch.env } };
  },
};

import type { HostAdapter } from 'macp-convene/host';

const ENTRY_TYPES = ['__ENTRY_TYPE__'];

/** Environment variables that every agent on this framework gets, such as a telemetry opt-out. */
const DEFAULT_ENV = { DO_NOT_TRACK: '1' };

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
    return { ...launch, env: { ...DEFAULT_ENV, ...launch.env } };
  },
};

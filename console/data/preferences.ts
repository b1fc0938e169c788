import { useLocalStorage } from '@mantine/hooks';

/** The theme is not listed, because Mantine stores it. */
const DEFAULTS = {
  followActiveNode: true,
  animateCriticalPath: true,
  showParallelBranches: true,
  replaySpeed: 1,
  compactLogs: true,
};

type Preferences = typeof DEFAULTS;

export const REPLAY_SPEEDS = [0.5, 1, 2, 4, 16].map((speed) => ({
  value: String(speed),
  label: `${speed}×`,
}));

/** A setting stored in the browser's localStorage. */
export function usePreference<Name extends keyof Preferences>(
  name: Name,
): [Preferences[Name], (value: Preferences[Name]) => void] {
  const [stored, store] = useLocalStorage<Preferences[Name]>({
    key: `convene.${name}`,
    defaultValue: DEFAULTS[name],
    getInitialValueInEffect: false,
  });
  return [typeof stored === typeof DEFAULTS[name] ? stored : DEFAULTS[name], store];
}

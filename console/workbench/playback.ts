import { useEffect, useState } from 'react';
import { usePreference } from '../data/preferences';

export interface Playback {
  /** The number of events that the page shows. Undefined shows all, including new ones. */
  cursor?: number;
  isPlaying: boolean;
  seek: (seq?: number) => void;
  toggle: () => void;
}

/** Playback uses a fixed interval, because real events may be milliseconds or hours apart. */
const STEP_MS = 400;

export function usePlayback(total: number): Playback {
  const [speed] = usePreference('replaySpeed');
  const [{ cursor, isPlaying }, set] = useState<Pick<Playback, 'cursor' | 'isPlaying'>>({
    isPlaying: false,
  });

  useEffect(() => {
    if (!isPlaying || cursor === undefined) return;
    const next = cursor + 1 < total ? { cursor: cursor + 1, isPlaying } : { isPlaying: false };
    const timer = setTimeout(() => set(next), STEP_MS / speed);
    return () => clearTimeout(timer);
  }, [cursor, isPlaying, speed, total]);

  return {
    cursor,
    isPlaying,
    seek: (seq = total) =>
      set({ cursor: seq < total ? Math.max(seq, 1) : undefined, isPlaying: false }),
    toggle: () => set({ cursor: cursor ?? 1, isPlaying: !isPlaying }),
  };
}

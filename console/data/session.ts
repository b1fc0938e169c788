import { createContext, use } from 'react';
import type { Session } from './responses';

export const SessionContext = createContext<Session>({ keysRequired: true, caller: null });

export function useCanWrite(): boolean {
  return use(SessionContext).caller?.canWrite ?? false;
}

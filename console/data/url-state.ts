import { useSearchParams } from 'react-router';

type Values<Name extends string> = Partial<Record<Name, string>>;

/** State in the query string, so that a view can be linked to. A change resets to page 1. */
export function useUrlState<Name extends string>(
  ...names: Name[]
): [Values<Name>, (changes: Values<Name>) => void] {
  const [params, setParams] = useSearchParams();
  const values = Object.fromEntries(names.map((name) => [name, params.get(name) || undefined]));

  function change(changes: Values<Name>): void {
    // Read the current URL, not `params`, so that a debounced change does not undo a newer one.
    const next = new URLSearchParams(location.search);
    next.delete('page');
    for (const [name, value] of Object.entries<string | undefined>(changes)) {
      if (value) next.set(name, value);
      else next.delete(name);
    }
    setParams(next, { replace: true, flushSync: true });
  }
  return [values as Values<Name>, change];
}

export interface Paging {
  page: number;
  setPage: (page: number) => void;
  query: { limit: number; offset: number };
}

export function usePaging(limit = 25): Paging {
  const [values, change] = useUrlState('page');
  const page = /^[1-9]\d{0,5}$/.test(values.page ?? '') ? Number(values.page) : 1;
  return {
    page,
    setPage: (next) => change({ page: next > 1 ? String(next) : undefined }),
    query: { limit, offset: (page - 1) * limit },
  };
}

import { notifications } from '@mantine/notifications';
import {
  MutationCache,
  QueryCache,
  QueryClient,
  useMutation,
  useQuery,
  type UseMutationResult,
  type UseQueryResult,
} from '@tanstack/react-query';
import { ApiError, ConveneClient, type RequestOptions } from '../../lib/client';

export const client = new ConveneClient({ url: location.origin });

export const SESSION_PATH = '/auth/session';
/** How often a page of things that change reads them again. */
export const REFRESH_MS = 3000;

const statusOf = (error: Error): number => (error instanceof ApiError ? error.status : 0);

/** A sign-in that has run out leads back to the sign-in page. */
function checkSession(error: Error): void {
  if (statusOf(error) === 401) void queryClient.invalidateQueries({ queryKey: [SESSION_PATH] });
}

export const queryClient = new QueryClient({
  queryCache: new QueryCache({ onError: checkSession }),
  mutationCache: new MutationCache({ onError: checkSession }),
  defaultOptions: {
    // The server is usually on this machine, whether or not the browser thinks it is online.
    queries: {
      networkMode: 'always',
      retry: (failures, error) => failures < 2 && statusOf(error) === 0,
    },
    mutations: { networkMode: 'always' },
  },
});

interface ReadOptions<Answer> extends Pick<RequestOptions, 'query'> {
  /** Makes it a POST, for a route that only reads. */
  body?: object;
  /** Reads again at this interval, in milliseconds. */
  every?: number | false;
  /** Suspends `every` while the answer passes this test. */
  until?: (answer: Answer) => boolean;
  /** Reads again when this changes. */
  version?: unknown;
  enabled?: boolean;
}

/** Reads a route. The last answer of the same path stays in view while the next one loads. */
export function useApi<Answer>(
  path: string,
  { query, body, every, until, version, enabled }: ReadOptions<Answer> = {},
): UseQueryResult<Answer> {
  return useQuery<Answer>({
    queryKey: [path, query, body, version],
    queryFn: ({ signal }) => client.request(body ? 'POST' : 'GET', path, { query, body, signal }),
    placeholderData: (last, lastQuery) => (lastQuery?.queryKey[0] === path ? last : undefined),
    refetchInterval: ({ state: { data } }) => (data !== undefined && until?.(data) ? false : every),
    enabled,
  });
}

interface ActionOptions<Answer> {
  /** Announced on success. */
  done?: string;
  onDone?: (answer: Answer) => unknown;
  /** The caller shows a failure in place, so it is not announced. */
  showsError?: boolean;
}

/** Changes something, then reads everything in view again. */
export function useAction<Answer, Input = void>(
  act: (input: Input) => Promise<Answer>,
  { done, onDone, showsError }: ActionOptions<Answer> = {},
): UseMutationResult<Answer, Error, Input> {
  return useMutation({
    mutationFn: act,
    async onSuccess(answer) {
      if (done) notifications.show({ message: done });
      await onDone?.(answer);
      void queryClient.invalidateQueries();
    },
    onError({ message }) {
      if (!showsError) notifications.show({ color: 'red', message, autoClose: 10_000 });
    },
  });
}

export function post<Answer = unknown>(path: string, body: object = {}): Promise<Answer> {
  return client.request('POST', path, { body });
}

/** A template tag for paths, which keeps each value to one segment. */
export function at(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

/** Saves an answer as a file. Unlike a link, it reports a refusal instead of saving it. */
export async function download(fileName: string, answer: Promise<Response>): Promise<void> {
  const href = URL.createObjectURL(await (await answer).blob());
  Object.assign(document.createElement('a'), { href, download: fileName }).click();
  URL.revokeObjectURL(href);
}

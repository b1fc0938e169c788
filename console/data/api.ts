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
import type { ApiClient, RequestOf, ResponseOf, RouteName } from '../../api/route-types';
import { ApiError } from '../../lib/client';
import { RouteClient, toRequest, type OptionsArgument } from '../../lib/client/route-client';

export const client: ApiClient = new RouteClient({ url: location.origin });

/** The polling interval of pages whose data changes. */
export const REFRESH_MS = 3000;

const statusOf = (error: Error): number => (error instanceof ApiError ? error.status : 0);

/** After a 401, refetches the session, so that an expired session shows the sign-in page. */
function checkSession(error: Error): void {
  const queryKey: [RouteName] = ['GET /auth/session'];
  if (statusOf(error) === 401) void queryClient.invalidateQueries({ queryKey });
}

export const queryClient = new QueryClient({
  queryCache: new QueryCache({ onError: checkSession }),
  mutationCache: new MutationCache({ onError: checkSession }),
  defaultOptions: {
    // The server is usually local, so requests are sent even if the browser reports being offline.
    queries: {
      networkMode: 'always',
      retry: (failures, error) => failures < 2 && statusOf(error) === 0,
    },
    mutations: { networkMode: 'always' },
  },
});

interface ReadOptions<Data> {
  /** The polling interval in milliseconds. Default: no polling. */
  every?: number | false;
  /** Polling pauses while this returns true. */
  until?: (data: Data) => boolean;
  /** Part of the cache key: a new value refetches. */
  version?: unknown;
  /** Default: true. If false, no request is sent. */
  enabled?: boolean;
  /** Default: true. While a new request with the same `params` loads, returns the previous data. */
  keepPrevious?: boolean;
}

type UseApiOptions<Name extends RouteName> = RequestOf<Name> & ReadOptions<ResponseOf<Name>>;

/** Fetches a GET route, or a POST route that changes nothing. */
export function useApi<Name extends RouteName, Given extends UseApiOptions<Name>>(
  name: Name,
  ...[options]: OptionsArgument<Given, UseApiOptions<Name>>
): UseQueryResult<ResponseOf<Name>> {
  const {
    every,
    until,
    version,
    enabled,
    keepPrevious = true,
    ...request
  } = (options ?? {}) as UseApiOptions<Name>;
  const paramsKey = JSON.stringify(request.params);
  return useQuery<ResponseOf<Name>>({
    queryKey: [name, paramsKey, request, version],
    queryFn: ({ signal }) => client.request(...toRequest(name, { ...(request as object), signal })),
    placeholderData: (previous, previousQuery) => {
      const [previousName, previousParams] = previousQuery?.queryKey ?? [];
      return keepPrevious && previousName === name && previousParams === paramsKey
        ? previous
        : undefined;
    },
    refetchInterval: ({ state: { data } }) => (data !== undefined && until?.(data) ? false : every),
    enabled,
  });
}

interface ActionOptions<Result> {
  /** The notification to show on success. Default: none. */
  done?: string;
  onDone?: (result: Result) => unknown;
  /** Default: false. If true, the caller displays the error, and no notification is shown. */
  showsError?: boolean;
}

/** Runs a mutation, and then refetches every active query. */
export function useAction<Result, Input = void>(
  action: (input: Input) => Promise<Result>,
  { done, onDone, showsError }: ActionOptions<Result> = {},
): UseMutationResult<Result, Error, Input> {
  return useMutation({
    mutationFn: action,
    async onSuccess(result) {
      if (done) notifications.show({ message: done });
      await onDone?.(result);
      void queryClient.invalidateQueries();
    },
    onError({ message }) {
      if (!showsError) notifications.show({ color: 'red', message, autoClose: 10_000 });
    },
  });
}

/** Saves a response as a file. A plain link would also save an error response; this throws. */
export async function download(fileName: string, response: Promise<Response>): Promise<void> {
  const href = URL.createObjectURL(await (await response).blob());
  Object.assign(document.createElement('a'), { href, download: fileName }).click();
  URL.revokeObjectURL(href);
}

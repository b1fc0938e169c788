import { z } from 'zod';
import { modelCallSchema, type ModelCall } from '../../../lib/records/model-call';
import { countModelCalls, listModelCalls } from '../../../lib/store/model-calls';
import { getRun } from '../../../lib/store/runs/find';
import type { Page } from '../../../lib/store/sql';
import type { Store } from '../../../lib/store/store';
import { modelCallSizes } from '../../../lib/store/totals/model-call-sizes';
import { withSnapshot } from '../../../lib/store/transactions';
import { booleanParam, idParams, integerParam } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

const MAX_PAGE_CALLS = 200;
/** Of requests and replies. A larger call has a page to itself. */
const MAX_PAGE_BYTES = 8 * 1024 * 1024;

const pageSchema = z.object({
  data: z.array(modelCallSchema),
  total: z.number().int(),
  limit: z.number().int().describe('Lower than was asked if more calls would be too large.'),
  offset: z.number().int(),
});

export const modelCallRoutes = defineRoutes(({ config, store }) => [
  route({
    method: 'get',
    path: '/runs/:id/model-calls',
    summary: "List a run's model calls, oldest first",
    params: idParams,
    query: z.object({
      includeContent: booleanParam.default(true).describe('False omits requests and replies.'),
      limit: integerParam(1, MAX_PAGE_CALLS).default(50),
      offset: integerParam(0).default(0),
    }),
    response: pageSchema,
    async handle({ params: { id }, query: { includeContent, ...page } }) {
      await getRun(store, id);
      return readPage(store, id, includeContent && !config.CONVENE_HIDE_PROMPTS, page);
    },
  }),
]);

function readPage(
  store: Store,
  runId: string,
  withContent: boolean,
  asked: Page,
): Promise<z.infer<typeof pageSchema>> {
  return withSnapshot(store, async (snapshot) => {
    const sizes = withContent ? await modelCallSizes(snapshot, runId, asked) : [];
    let bytes = 0;
    const fitting = sizes.findIndex((size) => (bytes += size) > MAX_PAGE_BYTES);
    const page = { ...asked, limit: fitting < 0 ? asked.limit : Math.max(fitting, 1) };
    const data = await listModelCalls(snapshot, runId, { withContent, page });
    return { data, total: await countModelCalls(snapshot, runId), ...page };
  });
}

/** Yields all of a run's calls, with only one page in memory. */
export async function* eachModelCall(
  store: Store,
  runId: string,
  withContent: boolean,
): AsyncGenerator<ModelCall, void> {
  // A live run may store a call before those already read, which moves one onto the next page.
  const seen = new Set<string>();
  for (let offset = 0, total = 1; offset < total;) {
    const page = await readPage(store, runId, withContent, { limit: MAX_PAGE_CALLS, offset });
    yield* page.data.filter(({ id }) => !seen.has(id) && seen.add(id));
    offset += page.limit;
    total = page.total;
  }
}

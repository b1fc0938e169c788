import { z } from 'zod';
import { toWireEvent, wireEventSchema } from '../../lib/run/event';
import { resolveFilterRef } from '../../lib/scenario/catalog';
import { readEvents } from '../../lib/store/events/read';
import { searchEvents, type EventSearch } from '../../lib/store/events/search';
import { getRun } from '../../lib/store/runs/find';
import { idParams, integerParam, lowerCaseList, timestampParam, uuid } from '../http/params';
import { defineRoutes, route } from '../http/route';

const MAX_PAGE_SIZE = 10_000;

const cursor = integerParam(0, Number.MAX_SAFE_INTEGER);
// MACP sets no maximum, so a larger limit is clamped instead of rejected.
const limit = integerParam(1).transform((requested) => Math.min(requested, MAX_PAGE_SIZE));

const filterQuery = z.object({
  afterTs: timestampParam.optional().describe('Inclusive.'),
  beforeTs: timestampParam.optional().describe('Exclusive.'),
  type: lowerCaseList.optional(),
});

const eventPageSchema = z.object({
  data: z.array(wireEventSchema),
  total: z.number().int(),
  totalIsCapped: z.boolean().describe('There may be more than `total`.'),
  limit: z.number().int(),
  nextCursor: z.number().int().optional(),
});

type EventPage = z.infer<typeof eventPageSchema>;

export const eventRoutes = defineRoutes(({ catalog, store }) => {
  async function searchPage(search: EventSearch): Promise<EventPage> {
    const { events, cursor: nextCursor, ...totals } = await searchEvents(store, search);
    return { data: events.map(toWireEvent), ...totals, limit: search.limit, nextCursor };
  }
  return [
    route({
      method: 'get',
      path: '/runs/:id/events',
      summary: "Read a run's events: a bare list, or with any filter a page",
      params: idParams,
      query: filterQuery.extend({
        afterSeq: integerParam(0).default(0),
        limit: limit.prefault(200),
      }),
      response: z.union([z.array(wireEventSchema), eventPageSchema]),
      async handle({ params: { id }, query }) {
        await getRun(store, id);
        const isFiltered = (query.afterTs ?? query.beforeTs ?? query.type) !== undefined;
        if (isFiltered) return searchPage({ ...query, runId: id, order: 'asc' });
        return (await readEvents(store, id, query)).map(toWireEvent);
      },
    }),
    route({
      method: 'get',
      path: '/events',
      summary: 'Search the events of all runs',
      query: filterQuery.extend({
        runId: uuid.optional(),
        scenarioRef: z.string().optional(),
        order: z.enum(['asc', 'desc']).default('asc'),
        afterSeq: cursor.default(0).describe('The `nextCursor` of the page before, for `asc`.'),
        beforeSeq: cursor.optional().describe('The `nextCursor` of the page before, for `desc`.'),
        limit: limit.prefault(500),
      }),
      response: eventPageSchema,
      async handle({ query }) {
        const page = await searchPage(resolveFilterRef(catalog, query));
        return page.data.length < page.limit ? { ...page, nextCursor: undefined } : page;
      },
    }),
  ];
});

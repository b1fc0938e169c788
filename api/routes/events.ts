import { z } from 'zod';
import { toWireEvent, wireEventSchema } from '../../lib/run/event';
import { readEvents } from '../../lib/store/events/read';
import { searchEvents, type EventSearch } from '../../lib/store/events/search';
import { getRun } from '../../lib/store/runs/find';
import { commaList, idParams, instant, uuid, whole } from '../http/params';
import { defineRoutes, route } from '../http/route';

const MAX_PAGE = 10_000;

const cursor = whole(0, Number.MAX_SAFE_INTEGER);
// MACP sets no maximum, so a larger limit gets a full page rather than a refusal.
const limit = whole(1).transform((asked) => Math.min(asked, MAX_PAGE));

const filterQuery = z.object({
  afterTs: instant.optional().describe('Inclusive.'),
  beforeTs: instant.optional().describe('Exclusive.'),
  type: commaList.pipe(z.array(z.string()).max(100)).optional(),
});

const eventPageSchema = z.object({
  data: z.array(wireEventSchema),
  total: z.number().int(),
  totalIsCapped: z.boolean().describe('There may be more than `total`.'),
  limit: z.number().int(),
  nextCursor: z.number().int().optional(),
});

export type EventPage = z.infer<typeof eventPageSchema>;

export const eventRoutes = defineRoutes(({ store }) => {
  async function pageOf(search: EventSearch): Promise<EventPage> {
    const { events, cursor: nextCursor, ...totals } = await searchEvents(store, search);
    return { data: events.map(toWireEvent), ...totals, limit: search.limit, nextCursor };
  }
  return [
    route({
      method: 'get',
      path: '/runs/:id/events',
      summary: "Read a run's events: a bare list, or with any filter a page",
      params: idParams,
      query: filterQuery.extend({ afterSeq: whole(0).default(0), limit: limit.prefault(200) }),
      answer: z.union([z.array(wireEventSchema), eventPageSchema]),
      async handle({ params: { id }, query }) {
        await getRun(store, id);
        const isFiltered = (query.afterTs ?? query.beforeTs ?? query.type) !== undefined;
        if (isFiltered) return pageOf({ ...query, runId: id, order: 'asc' });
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
      answer: eventPageSchema,
      async handle({ query }) {
        const page = await pageOf(query);
        return page.data.length < page.limit ? { ...page, nextCursor: undefined } : page;
      },
    }),
  ];
});

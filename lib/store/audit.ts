import { v7 as uuidV7 } from 'uuid';
import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';
import type { JsonObject } from '../run/json';
import { countQueryRows, toIso, type Page } from './sql';
import type { Store } from './store';

export const auditEntrySchema = z.object({
  id: z.string(),
  actor: z.string(),
  actorType: z.string(),
  action: z.string(),
  resource: z.string(),
  resourceId: z.string().nullable(),
  details: jsonObjectSchema,
  requestId: z.string().nullable(),
  createdAt: z.string(),
});

export type AuditEntry = z.infer<typeof auditEntrySchema>;

export interface NewAuditEntry {
  /** An entry with an id is written once, however often it is given. Default: a new id. */
  id?: string;
  /** In milliseconds since 1970. Default: now. */
  createdAt?: number;
  actor: string;
  actorType: 'user' | 'system';
  /** `resource.verb`, such as `run.cancel`. */
  action: string;
  resourceId?: string;
  /** Shown to everyone who reads the audit log, so never include a secret. */
  details?: JsonObject;
  requestId?: string;
}

export async function writeAuditEntry(
  { db }: Pick<Store, 'db'>,
  entry: NewAuditEntry,
): Promise<void> {
  const [resource = ''] = entry.action.split('.');
  await db
    .insertInto('audit')
    .values({
      // UUIDv7 sorts by time, which orders entries written in the same millisecond.
      id: entry.id ?? uuidV7(),
      actor: entry.actor,
      actor_type: entry.actorType,
      action: entry.action,
      resource: resource.replaceAll('_', '-'),
      resource_id: entry.resourceId,
      details: JSON.stringify(entry.details ?? {}),
      request_id: entry.requestId,
      created_at: entry.createdAt ?? Date.now(),
    })
    .onConflict((conflict) => conflict.column('id').doNothing())
    .execute();
}

interface AuditQuery extends Page {
  actor?: string;
  /** Matches any of these, as does `resource`. An empty list matches all. */
  action?: string[];
  resource?: string[];
  resourceId?: string;
  /** Exclusive, in milliseconds since 1970. */
  createdAfter?: number;
  createdBefore?: number;
}

/** Newest first. */
export async function listAudit(
  { db }: Store,
  { actor, action, resource, resourceId, createdAfter, createdBefore, limit, offset }: AuditQuery,
): Promise<{ data: AuditEntry[]; total: number }> {
  const matching = db
    .selectFrom('audit')
    .where((eb) => eb.and({ actor, resource_id: resourceId }))
    .$if(Boolean(action?.length), (query) => query.where('action', 'in', action!))
    .$if(Boolean(resource?.length), (query) => query.where('resource', 'in', resource!))
    .$if(createdAfter !== undefined, (query) => query.where('created_at', '>', createdAfter!))
    .$if(createdBefore !== undefined, (query) => query.where('created_at', '<', createdBefore!));
  const page = matching
    .orderBy('created_at', 'desc')
    .orderBy('id', 'desc')
    .limit(limit)
    .offset(offset);
  const data = (await page.selectAll().execute()).map((row) => ({
    id: row.id,
    actor: row.actor,
    actorType: row.actor_type,
    action: row.action,
    resource: row.resource,
    resourceId: row.resource_id,
    details: JSON.parse(row.details) as JsonObject,
    requestId: row.request_id,
    createdAt: toIso(row.created_at),
  }));
  return { data, total: await countQueryRows(matching) };
}

import { sql, type ExpressionBuilder } from 'kysely';
import { RUN_STATUSES, type RunStatus } from '../../run/status';
import { contains, unindexed, type Condition } from '../sql';
import type { Store } from '../store';
import type { Tables } from '../tables';
import { encodeTag } from './row';

export interface RunFilter {
  /** Matches runs with any of these statuses. An empty list matches all runs. */
  status?: readonly RunStatus[];
  /** Matches runs that have all of these tags. */
  tags?: string[];
  withoutTag?: string;
  /** Exclusive, in milliseconds since 1970. */
  createdAfter?: number;
  createdBefore?: number;
  environment?: string;
  /** A case-insensitive substring of the scenario ref. */
  scenarioRef?: string;
  /**
   * A case-insensitive substring of the id, a tag, scenario ref, environment, label or policy id.
   */
  search?: string;
  scheduleId?: string;
  batchId?: string;
  includeArchived?: boolean;
  notRetried?: boolean;
}

export function statusesOf({ status }: RunFilter): readonly RunStatus[] {
  return status?.length ? status : RUN_STATUSES;
}

/** The filter's conditions on the facet columns, which `runs` and `run_kinds` both have. */
export function facetConditions(store: Store, filter: RunFilter): Condition[] {
  const { tags = [], withoutTag, environment, scenarioRef, search, scheduleId, batchId } = filter;
  const hasTag = (tag: string): Condition => contains(store, 'tags', encodeTag(tag));
  const conditions = [
    ...tags.map(hasTag),
    withoutTag && sql<boolean>`not ${hasTag(withoutTag)}`,
    environment && sql<boolean>`environment = ${environment}`,
    scenarioRef && contains(store, 'scenario_ref', scenarioRef.toLowerCase()),
    search && contains(store, 'search_text', search.toLowerCase()),
    scheduleId && sql<boolean>`schedule_id = ${scheduleId}`,
    batchId && sql<boolean>`batch_id = ${batchId}`,
  ];
  return conditions.flatMap((condition) => condition || []);
}

export type RunsWhere = (eb: ExpressionBuilder<Tables, 'runs'>) => Condition;

export function createdWithin({ createdAfter, createdBefore }: RunFilter): RunsWhere {
  return (eb) =>
    eb.and([
      ...(createdAfter === undefined ? [] : [eb('created_at', '>', createdAfter)]),
      ...(createdBefore === undefined ? [] : [eb('created_at', '<', createdBefore)]),
    ]);
}

/** A `where` argument that tests each run by its own columns. */
export function matchingRuns(store: Store, filter: RunFilter): RunsWhere {
  const { status = [] } = filter;
  // Most runs are completed, so the status index is slower when the filter includes that status.
  const statusColumn = status.includes('completed') ? unindexed('status') : 'status';
  return (eb) => {
    const conditions = [
      ...facetConditions(store, filter),
      createdWithin(filter)(eb),
      status.length > 0 && eb(statusColumn, 'in', status),
      !filter.includeArchived && eb('archived_at', 'is', null),
      filter.notRetried &&
        eb.exists(
          eb
            .selectFrom('run_details')
            .select('run_id')
            .whereRef('run_id', '=', 'runs.id')
            .where('retried_by', 'is', null),
        ),
    ];
    return eb.and(conditions.flatMap((condition) => condition || []));
  };
}

// Exports the runs that a person decided as a backtest file.
import { MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS } from '../backtest/options';
import type { StoredRun } from '../run/record';
import type { Catalog } from '../scenario/catalog';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import { checkColumns, checkLabel, labelReaderOf } from './check-label';
import {
  fieldColumn,
  labelHeader,
  labelLine,
  OUTCOME_COLUMN,
  RUN_COLUMN,
  valuesOf,
  type Label,
  type LabelFormat,
} from './label-file';
import { eachReviewedRun, pagesOfRuns, type ReviewedRunFilter } from './reviewed-runs';

const NARROW = 'Export fewer runs with --after and --before, or createdAfter and createdBefore.';

/**
 * Reads the runs twice: first to check them all and to find the columns, so that a refusal comes
 * before any of the file, and then as `chunks` is consumed.
 */
export async function exportLabels(
  { store, catalog }: { store: Store; catalog: Catalog },
  filter: ReviewedRunFilter,
  format: LabelFormat,
): Promise<{ rowCount: number; chunks: AsyncIterable<string> }> {
  const variant = catalog.variant(filter.scenarioRef);
  const { ref } = variant.scenario;
  if (!variant.panel)
    throw new ConveneError('VALIDATION_ERROR', `${ref} is no panel file, so it has no reviews.`);
  const reader = labelReaderOf(variant);

  const ids: string[] = [];
  const inputNames = new Set<string>();
  const fieldNames = new Set<string>();
  const columnsSoFar = (): string[] => [
    RUN_COLUMN,
    ...inputNames,
    OUTCOME_COLUMN,
    ...[...fieldNames].map(fieldColumn),
  ];
  let bytes = 0;
  let writtenCells = 0;
  for await (const run of eachReviewedRun(store, { ...filter, scenarioRef: ref })) {
    const label = labelOf(run);
    checkLabel(reader, format, label);
    ids.push(label.runId);
    for (const name of Object.keys(label.inputs)) inputNames.add(name);
    for (const name of Object.keys(label.fields)) fieldNames.add(name);

    const columns = columnsSoFar();
    bytes += Buffer.byteLength(labelLine(format, columns, valuesOf(label)));
    writtenCells += columns.length;
    // A new column adds a comma to each earlier line.
    const commas = format === 'csv' ? ids.length * columns.length - writtenCells : 0;
    const headerBytes = Buffer.byteLength(labelHeader(format, columns));
    checkLimit(ids.length, MAX_ROWS, 'rows');
    checkLimit(columns.length, MAX_COLUMNS, 'columns');
    checkLimit(headerBytes + bytes + commas, MAX_FILE_BYTES, 'bytes');
  }
  if (ids.length === 0) {
    const subject = filter.mode ? `${filter.mode} run` : 'run';
    const when = (filter.createdAfter ?? filter.createdBefore) === undefined ? '' : ' in that time';
    throw new ConveneError(
      'NOT_FOUND',
      `No ${subject} of ${ref}${when} was decided by a review.${filter.mode ? ' Leave out the mode to include the other.' : ''}`,
    );
  }
  const columns = columnsSoFar();
  checkColumns(reader, columns);
  return { rowCount: ids.length, chunks: writeLabels(store, ids, format, columns) };
}

function checkLimit(count: number, limit: number, unit: string): void {
  if (count <= limit) return;
  const message = `The file would pass a backtest's limit of ${limit} ${unit}. ${NARROW}`;
  throw new ConveneError('PAYLOAD_TOO_LARGE', message);
}

/** The inputs include the defaults of that day, which are what the reviewer saw. */
function labelOf({ header, progress }: StoredRun): Label {
  const { action: outcome, fields = {} } = progress.decision!;
  return { runId: header.runId, inputs: header.plan.scenario!.inputs, outcome, fields };
}

async function* writeLabels(
  store: Store,
  ids: string[],
  format: LabelFormat,
  columns: string[],
): AsyncGenerator<string> {
  yield labelHeader(format, columns);
  for await (const runs of pagesOfRuns(store, ids))
    yield runs.map((run) => labelLine(format, columns, valuesOf(labelOf(run)))).join('');
}

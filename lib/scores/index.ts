// Scores and advice for a stored backtest.
import { getBacktest } from '../backtest/queries';
import { loadRowRecords, loadVariants } from '../backtest/row-records';
import type { BacktestListing } from '../records/backtest';
import type { Advice, Comparison, Scores } from '../records/scores';
import { unknownName } from '../scenario/panels/check-decision';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import { advise } from './advise';
import { compareRuns } from './compare';
import { scoreRows } from './score';

/** One template's runs in one backtest. */
interface Selection {
  id: string;
  /** Default: the backtest's first. */
  template?: string;
}

function indexOfTemplate({ templates }: BacktestListing, template = templates[0]!): number {
  const unknown = unknownName('template', template, templates);
  if (unknown) throw new ConveneError('VALIDATION_ERROR', unknown);
  return templates.indexOf(template);
}

export async function scoreBacktest(store: Store, { id, template }: Selection): Promise<Scores> {
  const backtest = await getBacktest(store, id);
  const index = indexOfTemplate(backtest, template);
  const runsOf = async (position: number) => ({
    name: `the template ${backtest.templates[position]}`,
    rows: await loadRowRecords(store, id, position),
  });
  const own = await runsOf(index);
  const againstTemplates: Comparison[] = [];
  for (const position of backtest.templates.keys()) {
    const comparison = position !== index && compareRuns(await runsOf(position), own);
    if (comparison) againstTemplates.push(comparison);
  }
  const seats = (await loadVariants(store, id))[index]!.panel?.definition.seats ?? [];
  const scores = scoreRows(
    own.rows,
    seats.map(({ name }) => name),
  );
  return { templateId: backtest.templates[index]!, ...scores, againstTemplates };
}

export async function compareBacktests(
  store: Store,
  first: Selection,
  second: Selection,
): Promise<Comparison> {
  async function runsOf({ id, template }: Selection) {
    const backtest = await getBacktest(store, id);
    const index = indexOfTemplate(backtest, template);
    const detail = backtest.templates.length > 1 ? `, ${backtest.templates[index]}` : '';
    const name = `${backtest.scenarioRef} (${id.slice(0, 8)}${detail})`;
    return { name, rows: await loadRowRecords(store, id, index) };
  }
  const comparison = compareRuns(await runsOf(first), await runsOf(second));
  if (comparison) return comparison;
  const message =
    'The two backtests share no ended row with an expected outcome. Run both on one file.';
  throw new ConveneError('CONFLICT', message);
}

export async function adviseOnBacktest(
  store: Store,
  id: string,
  errors: string[],
): Promise<Advice> {
  const { scenarioRef } = await getBacktest(store, id);
  const panel = (await loadVariants(store, id))[0]!.panel;
  if (panel) return advise(panel, await loadRowRecords(store, id, 0), errors);
  throw new ConveneError('CONFLICT', `Advice is for panel files, and ${scenarioRef} is a pack's.`);
}

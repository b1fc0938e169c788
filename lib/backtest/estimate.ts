// Estimates what a backtest will cost, from a sample of its rows.
import { findReusable, isSameModel, requestHashOf } from '../gateway/record-keys';
import { listPriceOf } from '../models';
import type { Models } from '../models/types';
import { ESTIMATE_METHOD, estimateCall, type EstimatedCall } from '../panel/estimate';
import type { BacktestEstimate } from '../records/backtest';
import type { ReuseSource } from '../run/header';
import { isRemoteSeat, type ModelSeat } from '../run/panel/definition';
import type { Catalog } from '../scenario/catalog';
import { findAnsweredCall } from '../store/model-calls';
import type { Store } from '../store/store';
import { isConveneError } from '../util/errors';
import type { CheckedFile } from './check';
import type { BacktestOptions } from './options';
import { runsOfRow, sourcesOf } from './reuse';

const SAMPLE_ROWS = 100;

interface EstimateDeps {
  catalog: Catalog;
  models: Models;
  store: Store;
}

const unknown = (method: string): BacktestEstimate => ({ usd: null, unpricedSeats: [], method });

export async function estimateBacktest(
  { catalog, models, store }: EstimateDeps,
  { variants, rows, problemCount }: CheckedFile,
  { scenarioRef, reuse }: BacktestOptions,
): Promise<BacktestEstimate> {
  if (problemCount > 0) return unknown('The file has problems.');
  if (variants.some(({ panel }) => !panel))
    return unknown("Only running a pack's agents shows which models they call.");

  const seats = variants.flatMap(({ panel }) => panel!.definition.seats);
  if (seats.every(({ kind }) => kind === 'rules'))
    return { usd: 0, unpricedSeats: [], method: 'Rules alone decide.' };

  const sample = sampleOf(rows);
  const compile = catalog.compiler();
  const unpriced = new Set<string>();
  let sampleUsd = 0;
  let hasCalls = false;
  for (const variant of variants) {
    const panel = variant.panel!.definition;
    for (const { inputs: given, reusedRow: row } of sample) {
      const { inputs, ruleAnswer } = compile(variant, { scenarioRef, inputs: given }).plan.scenario;
      if (ruleAnswer) continue;
      const runs =
        reuse && row ? await runsOfRow(store, { batchId: reuse, row }, variant.templateId) : [];
      const sources = sourcesOf(runs, () => false);
      for (const seat of panel.seats) {
        // Code may call models, which only running it would show. A remote seat names no price.
        if (seat.kind === 'code' || isRemoteSeat(seat)) unpriced.add(seat.name);
        if (seat.kind !== 'model') continue;
        const call = estimateCall(seat, panel, inputs);
        if (await isRecorded({ store, models }, sources, seat, call)) continue;
        hasCalls = true;
        const usd = priceOf(models, seat.models[0]!, call);
        if (usd === undefined) unpriced.add(seat.name);
        sampleUsd += usd ?? 0;
      }
    }
  }
  const asksFewer = variants.some(({ panel }) => panel!.definition.decide.ask !== 'all');
  const method = [
    `From ${sample.length} of ${rows.length} rows.`,
    ...(hasCalls ? [ESTIMATE_METHOD] : []),
    ...(!hasCalls && unpriced.size === 0 ? ['Rules or recorded answers decide all of those.'] : []),
    ...(hasCalls && asksFewer ? ['Seats that are not needed cost less.'] : []),
  ].join(' ');
  const isUnknown = unpriced.size > 0 && sampleUsd === 0;
  const usd = isUnknown ? null : (sampleUsd * rows.length) / sample.length;
  return { usd, unpricedSeats: [...unpriced], method };
}

/** One row from each of equal parts. Its place in the part varies, since a file's rows may cycle. */
function sampleOf<Row>(rows: Row[]): Row[] {
  if (rows.length <= SAMPLE_ROWS) return rows;
  return Array.from({ length: SAMPLE_ROWS }, (_, part) => {
    const place = part + ((part * Math.SQRT2) % 1);
    return rows[Math.floor((place * rows.length) / SAMPLE_ROWS)]!;
  });
}

async function isRecorded(
  { store, models }: Pick<EstimateDeps, 'store' | 'models'>,
  sources: ReuseSource[],
  { name: seat, models: names, settings }: ModelSeat,
  { messages }: EstimatedCall,
): Promise<boolean> {
  for (const model of sources.length > 0 ? names : []) {
    const requestHash = requestHashOf({ api: 'chat', body: { ...settings, model, messages } });
    const key = { seat, requestHash, occurrence: 0 };
    const found = await findReusable(sources, key, (id) => findAnsweredCall(store, id));
    if (found && isSameModel(found.record, () => models.resolve(model))) return true;
  }
  return false;
}

/** An API that runs apart from the workers may lack the providers' keys, and uses the list price. */
function priceOf(
  models: Models,
  name: string,
  { inputTokens, outputTokens }: EstimatedCall,
): number | undefined {
  const others = { cachedInputTokens: 0, cacheWriteTokens: 0, reasoningTokens: 0 };
  const usage = { inputTokens, outputTokens, ...others };
  try {
    return models.resolve(name).costOf({ usage });
  } catch (error) {
    if (!isConveneError(error, 'MODEL_NOT_CONFIGURED')) throw error;
    return listPriceOf({ model: name, usage });
  }
}

import { printJson } from '../../output/terminal';
import { resolveBacktestId } from './find-backtest';
import { printAdvice } from './print-advice';
import { printComparison, printScoreDetails, printScores } from './print-scores';
import { EXIT, runAndExit } from './run-and-exit';

export interface ScoresOptions {
  template?: string;
  json?: boolean;
}

export interface AdviseOptions {
  errors?: string[];
  json?: boolean;
}

export function scores(given: string, { template, json }: ScoresOptions): Promise<never> {
  return runAndExit(async (client) => {
    const params = { id: await resolveBacktestId(client, given) };
    const found = await client.call('GET /batches/:id/scores', { params, query: { template } });
    for (const print of json ? [printJson] : [printScores, printScoreDetails]) print(found);
    return EXIT.ok;
  });
}

export function compare(first: string, second: string, { json }: ScoresOptions): Promise<never> {
  return runAndExit(async (client) => {
    const [id, otherId] = [
      await resolveBacktestId(client, first),
      await resolveBacktestId(client, second),
    ];
    const request = { params: { id }, query: { with: otherId } };
    const comparison = await client.call('GET /batches/:id/comparison', request);
    const scoreOf = async (id: string) => ({
      id,
      score: (await client.call('GET /batches/:id/scores', { params: { id } })).panel,
    });
    if (json) printJson(comparison);
    else printComparison(comparison, [await scoreOf(id), await scoreOf(otherId)]);
    return EXIT.ok;
  });
}

export function advise(given: string, { errors, json }: AdviseOptions): Promise<never> {
  return runAndExit(async (client) => {
    const params = { id: await resolveBacktestId(client, given) };
    const advice = await client.call('GET /batches/:id/advice', { params, query: { errors } });
    if (json) printJson(advice);
    else printAdvice(advice, { hasErrorCosts: errors !== undefined });
    return EXIT.ok;
  });
}

import { oneLine, printJson } from '../../output/terminal';
import { printAdvice } from './print-advice';
import { printScoreDetails, printScores } from './print-scores';
import { EXIT, runAndExit } from './run-and-exit';

export interface ScoresOptions {
  template?: string;
  json?: boolean;
}

export interface AdviseOptions {
  errors?: string[];
  json?: boolean;
}

export function scores(id: string, { template, json }: ScoresOptions): Promise<never> {
  return runAndExit(async (client) => {
    const found = await client.call('GET /batches/:id/scores', {
      params: { id },
      query: { template },
    });
    for (const print of json ? [printJson] : [printScores, printScoreDetails]) print(found);
    return EXIT.ok;
  });
}

export function compare(id: string, otherId: string, { json }: ScoresOptions): Promise<never> {
  return runAndExit(async (client) => {
    const request = { params: { id }, query: { with: otherId } };
    const comparison = await client.call('GET /batches/:id/comparison', request);
    if (json) printJson(comparison);
    else console.log(oneLine(comparison.summary));
    return EXIT.ok;
  });
}

export function advise(id: string, { errors, json }: AdviseOptions): Promise<never> {
  return runAndExit(async (client) => {
    const advice = await client.call('GET /batches/:id/advice', {
      params: { id },
      query: { errors },
    });
    if (json) printJson(advice);
    else printAdvice(advice, { hasErrorCosts: errors !== undefined });
    return EXIT.ok;
  });
}

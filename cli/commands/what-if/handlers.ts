import path from 'node:path';
import type { BodyOf } from '../../../api/route-types';
import { loadConfig } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { asObject } from '../../../lib/run/json';
import { panelRefOf } from '../../../lib/scenario/panels/files';
import { errorAt, problemsError } from '../../../lib/scenario/problem';
import { readDocument } from '../../../lib/scenario/reading/document';
import { ConveneError } from '../../../lib/util/errors';
import { splitAtCommas } from '../../../lib/util/text';
import type { WhatIf, WhatIfPage } from '../../../lib/what-if/response';
import { oneLine, printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';
import { requireServer } from '../../server/find-server';

export interface WhatIfOptions {
  policy?: string;
  rules?: string;
  backtest?: string;
  batch?: string;
  schedule?: string;
  scenario?: string;
  tags?: string;
  since?: string;
  until?: string;
  json?: boolean;
}

type Candidate = BodyOf<'POST /runs/:id/what-if'>;
type Report = Omit<WhatIfPage, 'limit' | 'offset'>;

const PAGE_SIZE = 200;
const VERDICTS = {
  stands: 'would have stood',
  refused: 'would have been refused',
  not_replayable: 'cannot be replayed',
};

export async function whatIf(id: string | undefined, options: WhatIfOptions): Promise<void> {
  const { policy, rules, json, ...filters } = options;
  if ((policy ?? rules) === undefined) {
    throw new ConveneError('VALIDATION_ERROR', 'Say what to try, with --policy or --rules.');
  }
  const candidate: Candidate = rules === undefined ? { policyId: policy } : readRules(rules);
  if (id === undefined) {
    const report = await replayAll(candidate, options);
    return json ? printJson(report) : printReport(report);
  }

  const [filter] = Object.keys(filters);
  if (filter) throw new ConveneError('VALIDATION_ERROR', `Give a run or --${filter}, not both.`);
  const { client, run } = await resolveRun(id);
  const result = await client.call('POST /runs/:id/what-if', {
    params: { id: run.id },
    body: candidate,
  });
  return json ? printJson(result) : printResult(result);
}

function readRules(file: string): Candidate {
  const { tree, problems } = readDocument(path.resolve(file));
  const document = asObject(tree.value);
  if (!document && problems.length === 0) {
    problems.push(errorAt(tree.at, 'expected a policy, or a map of rules such as "voting"'));
  }
  if (!document || problems.length > 0) throw problemsError('VALIDATION_ERROR', problems);
  if (!('rules' in document)) return { rules: document };
  // The server validates both values.
  return {
    rules: document.rules as Candidate['rules'],
    schemaVersion: (document.schema_version ??
      document.schemaVersion) as Candidate['schemaVersion'],
  };
}

async function replayAll(candidate: Candidate, options: WhatIfOptions): Promise<Report> {
  const client = requireServer(loadConfig());
  const filter = {
    batchId: options.backtest ?? options.batch,
    scheduleId: options.schedule,
    scenarioRef: options.scenario && panelRefOf(contentFolders(loadConfig()), options.scenario),
    createdAfter: options.since,
    createdBefore: options.until,
    tags: options.tags === undefined ? undefined : splitAtCommas(options.tags),
  };
  const pages: WhatIfPage[] = [];
  do {
    // Oldest first, so that runs created during paging do not shift the pages.
    const paging = {
      sortOrder: 'asc',
      limit: PAGE_SIZE,
      offset: pages.length * PAGE_SIZE,
    } as const;
    pages.push(await client.call('POST /what-if', { body: { ...candidate, filter, ...paging } }));
  } while (pages.length * PAGE_SIZE < pages[0]!.total);

  const stands = pages.reduce((sum, { counts }) => sum + counts.stands, 0);
  const refused = pages.flatMap((page) => page.refused);
  const notReplayable = pages.flatMap((page) => page.notReplayable);
  return {
    total: stands + refused.length + notReplayable.length,
    counts: { stands, refused: refused.length, notReplayable: notReplayable.length },
    refused,
    notReplayable,
  };
}

function printResult({ runId, action, verdict, reasons, explanation }: WhatIf): void {
  console.log(oneLine(`${runId}${action ? ` (${action})` : ''} ${VERDICTS[verdict]}`));
  for (const reason of reasons) console.log(`  ${oneLine(reason)}`);
  if (explanation) console.log(`  ${oneLine(explanation)}`);
}

function printReport({ total, counts, refused, notReplayable }: Report): void {
  if (total === 0) return console.log('No run matches.');
  [...notReplayable, ...refused].forEach(printResult);
  console.log(
    `Of ${total} ${total === 1 ? 'run' : 'runs'}, ${counts.stands} ${VERDICTS.stands}, ` +
      `${counts.refused} ${VERDICTS.refused}, and ${counts.notReplayable} ${VERDICTS.not_replayable}.`,
  );
  const explained = refused.filter(({ onlyMissingVoter }) => onlyMissingVoter).length;
  if (explained > 0)
    console.log(
      `For ${explained} of the refused, the initiator's missing vote is the only reason.`,
    );
}

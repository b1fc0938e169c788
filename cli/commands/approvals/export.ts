import { createWriteStream, renameSync, rmSync } from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { LabelFormat } from '../../../lib/approvals/label-file';
import { loadConfig } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { panelRefOf } from '../../../lib/scenario/panels/files';
import { ConveneError, messageOf } from '../../../lib/util/errors';
import { requireServer } from '../../server/find-server';

export interface ExportOptions {
  out: string;
  mode?: 'live' | 'sandbox';
  after?: string;
  before?: string;
}

const FORMATS_BY_EXTENSION = new Map<string, LabelFormat>([
  ['.csv', 'csv'],
  ['.jsonl', 'jsonl'],
  ['.ndjson', 'jsonl'],
]);

export async function exportLabels(
  panel: string,
  { out, mode, after: createdAfter, before: createdBefore }: ExportOptions,
): Promise<void> {
  const format = FORMATS_BY_EXTENSION.get(path.extname(out).toLowerCase());
  if (!format) throw new ConveneError('VALIDATION_ERROR', `--out ${out}: name it .csv or .jsonl`);
  const config = loadConfig();
  const scenarioRef = panelRefOf(contentFolders(config), panel);
  const { body, headers } = await requireServer(config).callRaw('GET /approvals/labels', {
    query: { scenarioRef, format, mode, createdAfter, createdBefore },
  });

  // A download that breaks off must not leave a shorter file that looks whole.
  const partial = `${out}.${process.pid}.partial`;
  try {
    await pipeline(body!, createWriteStream(partial));
    renameSync(partial, out);
  } catch (cause) {
    rmSync(partial, { force: true });
    throw new ConveneError('VALIDATION_ERROR', `--out ${out}: ${messageOf(cause)}`, { cause });
  }
  const count = headers.get('x-row-count');
  console.log(`Wrote ${count} reviewed run${count === '1' ? '' : 's'} to ${out}`);
}

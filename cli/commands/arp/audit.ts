import type { ApiClient, ResponseOf } from '../../../api/route-types';
import { printTable } from '../../output/table';
import { oneLine, printJson } from '../../output/terminal';
import type { OutputOptions } from './handlers';
import { withArpServer } from './server';

type Entries = ResponseOf<'GET /admin/connections/:id/audit'>['entries'];

export async function audit(id: string, { json }: OutputOptions): Promise<void> {
  const { entries, check } = await withArpServer(async (client) => ({
    entries: await readEntries(client, id),
    check: await client.call('GET /admin/connections/:id/audit/verify', { params: { id } }),
  }));
  if (!check.isIntact) process.exitCode = 1;
  if (json) return printJson({ ...check, entries });
  printTable(
    entries,
    {
      seq: ({ seq }) => String(seq),
      time: ({ timestamp }) => timestamp,
      message: ({ msg_id }) => msg_id,
      decision: ({ decision }) => decision,
      reason: ({ reason, policies_fired }) => reason ?? (policies_fired.join(', ') || 'no policy'),
    },
    { isLastColumnWhole: true },
  );
  if (check.isIntact)
    return console.log(`\nThe chain is intact: ${check.length} entries, head ${check.head}.`);
  console.error(`\nThe chain is broken.\n${check.problems.map(oneLine).join('\n')}`);
}

async function readEntries(client: ApiClient, id: string): Promise<Entries> {
  const all: Entries = [];
  for (let fromSeq = 0; ;) {
    const request = { params: { id }, query: { fromSeq } };
    const { entries } = await client.call('GET /admin/connections/:id/audit', request);
    all.push(...entries);
    const nextSeq = (entries.at(-1)?.seq ?? -1) + 1;
    // An altered entry may have any `seq`.
    if (!(nextSeq > fromSeq)) return all;
    fromSeq = nextSeq;
  }
}

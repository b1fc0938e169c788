import type { ConveneClient, ModelCall } from '../../../lib/client';
import { formatCost } from '../../../lib/run/cost';
import { formatDuration } from '../../output/duration';
import { printTable } from '../../output/table';
import { oneLine, printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';

export async function calls(id: string, { json = false }: { json?: boolean }): Promise<void> {
  const { client, run } = await resolveRun(id);
  const all = await readAllCalls(client, run.id, json);
  if (json) return printJson(all);
  if (all.length === 0) return console.log('No model call of this run went through the gateway.');
  printTable(all, {
    seat: (call) => call.seat,
    model: ({ provider, model }) => (provider ? `${provider}/${model}` : model),
    result: (call) => call.error?.code ?? call.finish,
    attempts: (call) => call.attemptCount,
    time: (call) => formatDuration(call.durationMs),
    tokens: ({ usage }) => usage && usage.inputTokens + usage.outputTokens,
    cost: (call) => formatCost({ estimatedCostUsd: call.costUsd ?? undefined }),
    reused: (call) => (call.reused ? 'yes' : 'no'),
  });
  const errors = all.flatMap(({ seat, error }) => (error ? `${seat}: ${error.message}` : []));
  if (errors.length > 0) console.log(`\n${[...new Set(errors)].map(oneLine).join('\n')}`);
}

async function readAllCalls(
  client: ConveneClient,
  runId: string,
  includeContent: boolean,
): Promise<ModelCall[]> {
  // By id, because a call that a live run stores meanwhile can move another onto the next page.
  const byId = new Map<string, ModelCall>();
  for (let offset = 0, total = 1; offset < total;) {
    const page = await client.listModelCalls(runId, { includeContent, limit: 200, offset });
    for (const call of page.data) byId.set(call.id, call);
    offset += page.limit;
    total = page.total;
  }
  return [...byId.values()];
}

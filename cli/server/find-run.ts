import type { ConveneClient } from '../../lib/client';
import { loadConfig } from '../../lib/config';
import type { RunRecord } from '../../lib/run/record';
import { ConveneError } from '../../lib/util/errors';
import { requireServer } from './find-server';

const UUID_LENGTH = 36;

/** The run whose id is, or starts with, `id`. */
export async function locate(id: string): Promise<{ client: ConveneClient; run: RunRecord }> {
  const client = requireServer(loadConfig());
  if (id.length >= UUID_LENGTH) return { client, run: await client.getRun(id) };
  const { data, total } = await client.listRuns({ search: id, includeArchived: true, limit: 200 });
  const [run, other] = data.filter((found) => id !== '' && found.id.startsWith(id.toLowerCase()));
  if (other || total > data.length) {
    throw new ConveneError('VALIDATION_ERROR', `"${id}" is too little of a run's id to find it.`);
  }
  if (!run) throw new ConveneError('RUN_NOT_FOUND', `No run's id starts with "${id}".`);
  return { client, run };
}

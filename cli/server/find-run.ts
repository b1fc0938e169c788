import type { ApiClient } from '../../api/route-types';
import { loadConfig } from '../../lib/config';
import type { RunRecord } from '../../lib/run/record';
import { ConveneError } from '../../lib/util/errors';
import { requireServer } from './find-server';

const UUID_LENGTH = 36;

/** Finds the run with this id or id prefix, and returns it with a client for its server. */
export async function resolveRun(id: string): Promise<{ client: ApiClient; run: RunRecord }> {
  const client = requireServer(loadConfig());
  if (id.length >= UUID_LENGTH) {
    return { client, run: await client.call('GET /runs/:id', { params: { id } }) };
  }
  const { data, total } = await client.call('GET /runs', {
    query: { search: id, includeArchived: true, limit: 200 },
  });
  const [run, other] = data.filter((found) => id !== '' && found.id.startsWith(id.toLowerCase()));
  if (other || total > data.length) {
    throw new ConveneError('VALIDATION_ERROR', `"${id}" is too little of a run's id to find it.`);
  }
  if (!run) throw new ConveneError('RUN_NOT_FOUND', `No run's id starts with "${id}".`);
  return { client, run };
}

import type { ApiClient } from '../../../api/route-types';
import { UUID } from '../../../lib/run/header';
import { ConveneError } from '../../../lib/util/errors';

/** A backtest's id, from itself or from enough of its start. */
export async function resolveBacktestId(client: ApiClient, given: string): Promise<string> {
  if (UUID.test(given)) return given;
  const { data } = await client.call('GET /batches', { query: { limit: 1000 } });
  const matches = data.filter(({ id }) => given !== '' && id.startsWith(given.toLowerCase()));
  if (matches.length === 1) return matches[0]!.id;
  const found =
    matches.length === 0 ? "No backtest's id starts" : `${matches.length} backtests' ids start`;
  const message = `${found} with "${given}". See convene backtest list.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

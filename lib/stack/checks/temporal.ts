import type { NativeConnection } from '@temporalio/worker';
import type { Config } from '../../config';
import type { Logger } from '../../config/log';
import { openConnection } from '../../temporal/connection';
import { ATTRIBUTE_NAMES } from '../../temporal/contract';
import { missingSearchAttributes } from '../../temporal/search-attributes';
import { messageOf } from '../../util/errors';
import { assertListening, ok, runChecks, warning, type CheckResult } from './finding';

const TIMEOUT_MS = 15_000;

/** Connects with the configured credentials, and reads the namespace. */
export async function checkOwnTemporal(config: Config, log: Logger): Promise<CheckResult> {
  const { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: namespace } = config;
  const connection = await openConnection(config, log).catch(async (error: unknown) => {
    // The SDK's message for a closed port is hard to read.
    await assertListening(address!, 'TEMPORAL_ADDRESS');
    throw error;
  });
  try {
    return await connection.withDeadline(Date.now() + TIMEOUT_MS, async () => {
      await connection.workflowService.describeNamespace({ namespace }).catch((cause: unknown) => {
        const message = `${address} does not serve the namespace "${namespace}": ${messageOf(cause)}`;
        throw new Error(message, { cause });
      });
      const more = await runChecks({ 'Temporal search': () => checkSearch(connection, namespace) });
      return { ...ok(`${address} serves the namespace "${namespace}"`), more };
    });
  } finally {
    await connection.close();
  }
}

async function checkSearch(connection: NativeConnection, namespace: string): Promise<CheckResult> {
  const missing = await missingSearchAttributes(connection, namespace).catch(() => ATTRIBUTE_NAMES);
  if (missing.length === 0) return ok('the search attributes exist');
  return warning(
    `Runs are not searchable in Temporal until it has the Keyword attributes ${missing.join(', ')}. ` +
      'Convene adds them at its start, if its credential may.',
  );
}

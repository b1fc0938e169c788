import type { NativeConnection } from '@temporalio/worker';
import type { Logger } from '../config/log';
import { ATTRIBUTE_NAMES } from './contract';

const KEYWORD_TYPE = 2;

/** Our search attributes that the namespace lacks. Throws if it cannot be told to have them all. */
export async function missingSearchAttributes(
  { operatorService, workflowService }: NativeConnection,
  namespace: string,
): Promise<string[]> {
  try {
    const { customAttributes } = await operatorService.listSearchAttributes({ namespace });
    return ATTRIBUTE_NAMES.filter((name) => !(name in customAttributes));
  } catch {
    // A credential that may not list them can still search, which fails on an unknown attribute.
    const query = ATTRIBUTE_NAMES.map((name) => `${name} = 'none'`).join(' AND ');
    await workflowService.listWorkflowExecutions({ namespace, query, pageSize: 1 });
    return [];
  }
}

/** Whether runs can be given our search attributes now. Adds the missing ones, if it may. */
export async function ensureSearchAttributes(
  connection: NativeConnection,
  namespace: string,
  log: Logger,
): Promise<boolean> {
  try {
    const missing = await missingSearchAttributes(connection, namespace);
    if (missing.length === 0) return true;
    const searchAttributes = Object.fromEntries(missing.map((name) => [name, KEYWORD_TYPE]));
    await connection.operatorService.addSearchAttributes({ namespace, searchAttributes });
    // New attributes take time to reach a whole cluster, which refuses starts that use them until
    // then.
    log.warn('added our search attributes to Temporal; runs will have them after a restart');
  } catch (err) {
    log.warn({ err }, `runs will not be searchable in Temporal by ${ATTRIBUTE_NAMES.join(', ')}`);
  }
  return false;
}

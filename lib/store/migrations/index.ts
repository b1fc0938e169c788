import type { Kysely } from 'kysely';
import type { DialectName } from '../backends/backend';
import { createRuns } from './001-runs';
import { createAudit } from './002-audit';
import { createBatches } from './003-batches';
import { createTriggers } from './004-triggers';
import { createTotals } from './005-totals';
import { createSeatsAndReceipts } from './006-people';
import { createWorkers } from './007-workers';
import { createKinds } from './008-kinds';
import { createModelCalls } from './009-model-calls';
import { createFiles } from './010-files';
import { createPendingBallots } from './011-pending-ballots';
import { addWebhookFilters } from './012-webhook-filters';
import { createActions } from './013-actions';
import { createSeals } from './014-seals';
import { addBacktestRecords } from './015-backtest-records';
import { createArpConnections } from './016-arp-connections';
import { createArpMessages } from './017-arp-messages';

/** A store's format version is the number of migrations applied. Only append to this list. */
export const MIGRATIONS: ((db: Kysely<unknown>, dialect: DialectName) => Promise<void>)[] = [
  createRuns,
  createAudit,
  createBatches,
  createTriggers,
  createTotals,
  createSeatsAndReceipts,
  createWorkers,
  createKinds,
  createModelCalls,
  createFiles,
  createPendingBallots,
  addWebhookFilters,
  createActions,
  createSeals,
  addBacktestRecords,
  createArpConnections,
  createArpMessages,
];

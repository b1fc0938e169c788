import type { Services } from '../../lib/services';
import type { Route } from '../route';
import { approvalRoutes } from './approvals';
import { batchRoutes } from './batches';
import { catalogRoutes } from './catalog';
import { auditRoutes } from './audit';
import { codecRoutes } from './codec';
import { consoleSessionRoutes } from './console-session';
import { consoleSupportRoutes } from './console-support';
import { dashboardRoutes } from './dashboard';
import { eventRoutes } from './events';
import { exampleRoutes } from './examples';
import { guardRoutes } from './guard';
import { healthRoutes } from './health';
import { launchRoutes } from './launch';
import { participantBootstrapRoutes } from './runs/participant-bootstrap';
import { policyRoutes } from './policies';
import { readinessRoutes } from './readiness';
import { artifactRoutes } from './runs/artifacts';
import { exportRoutes } from './runs/export';
import { playbackRoutes } from './runs/playback';
import { runAgainRoutes } from './runs/again';
import { runBatchRoutes } from './runs/bulk';
import { runDetailRoutes } from './runs/details';
import { runMessageRoutes } from './runs/messages';
import { runRebuildRoutes } from './runs/rebuild';
import { runValidationRoutes } from './runs/validation';
import { receiptRoutes } from './runs/receipts';
import { runControlRoutes } from './runs/control';
import { runStartRoutes } from './runs/start';
import { runStreamRoutes } from './runs/stream';
import { runRoutes } from './runs/records';
import { runtimeRoutes } from './runtime';
import { scheduleRoutes } from './schedules';
import { webhookRoutes } from './webhooks';
import { whatIfRoutes } from './what-if';

/** Express takes the first match, so a literal such as `/runs/batch/cancel` goes before `:id`. */
export function allRoutes(services: Services): Route[] {
  const routes = [
    healthRoutes,
    readinessRoutes,
    runtimeRoutes,
    policyRoutes,
    dashboardRoutes,
    consoleSupportRoutes,
    consoleSessionRoutes,
    auditRoutes,
    codecRoutes,
    catalogRoutes,
    launchRoutes,
    exampleRoutes,
    batchRoutes,
    scheduleRoutes,
    webhookRoutes,
    approvalRoutes,
    whatIfRoutes,
    receiptRoutes,
    runStartRoutes,
    runRoutes,
    runControlRoutes,
    artifactRoutes,
    exportRoutes,
    playbackRoutes,
    runAgainRoutes,
    runBatchRoutes,
    runDetailRoutes,
    runMessageRoutes,
    runRebuildRoutes,
    runValidationRoutes,
    guardRoutes,
    participantBootstrapRoutes,
    runStreamRoutes,
    eventRoutes,
  ].flatMap((routesOf) => routesOf(services));
  const parameters = ({ path }: Route): number => path.split(':').length;
  return routes.sort((a, b) => parameters(a) - parameters(b));
}

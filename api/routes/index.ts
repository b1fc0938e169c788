import type { Services } from '../../lib/services';
import type { Route } from '../http/route';
import { approvalRoutes } from './approvals';
import { arpAuditRoutes } from './arp-audit';
import { arpConnectionRoutes } from './arp-connections';
import { arpDocumentRoutes } from './arp-documents';
import { arpMessageRoutes } from './arp-messages';
import { arpPairingRoutes } from './arp-pairing';
import { auditRoutes } from './audit';
import { backtestRoutes } from './backtests';
import { catalogRoutes } from './catalog';
import { circuitBreakerRoutes } from './circuit-breaker';
import { codecRoutes } from './codec';
import { exampleRoutes } from './compat/examples';
import { removedRoutes } from './compat/removed';
import { consoleSessionRoutes } from './console-session';
import { dashboardRoutes } from './dashboard';
import { eventRoutes } from './events';
import { fileRoutes } from './files';
import { healthRoutes } from './health';
import { infoRoutes } from './info';
import { jaegerRoutes } from './jaeger';
import { launchRoutes } from './launch';
import { mcpRoutes } from './mcp';
import { policyRoutes } from './policies';
import { reviewLinkRoutes } from './review-link';
import { actionRoutes } from './runs/actions';
import { artifactRoutes } from './runs/artifacts';
import { bulkRoutes } from './runs/bulk';
import { runControlRoutes } from './runs/control';
import { runDetailRoutes } from './runs/details';
import { exportRoutes } from './runs/export';
import { modelCallRoutes } from './runs/model-calls';
import { participantBootstrapRoutes } from './runs/participant-bootstrap';
import { playbackRoutes } from './runs/playback';
import { runRebuildRoutes } from './runs/rebuild';
import { receiptRoutes } from './runs/receipts';
import { runRecordRoutes } from './runs/records';
import { retryAndCloneRoutes } from './runs/retry-and-clone';
import { revokeRoutes } from './runs/revoke';
import { runStartRoutes } from './runs/start';
import { runStreamRoutes } from './runs/stream';
import { runValidationRoutes } from './runs/validation';
import { runtimeRoutes } from './runtime';
import { scheduleRoutes } from './schedules';
import { scoreRoutes } from './scores';
import { signingKeyRoutes } from './signing-keys';
import { webhookRoutes } from './webhooks';
import { whatIfRoutes } from './what-if';

const ROUTE_GROUPS = [
  healthRoutes,
  circuitBreakerRoutes,
  signingKeyRoutes,
  arpDocumentRoutes,
  arpConnectionRoutes,
  arpPairingRoutes,
  arpMessageRoutes,
  arpAuditRoutes,
  runtimeRoutes,
  policyRoutes,
  dashboardRoutes,
  infoRoutes,
  jaegerRoutes,
  consoleSessionRoutes,
  auditRoutes,
  codecRoutes,
  catalogRoutes,
  launchRoutes,
  mcpRoutes,
  fileRoutes,
  exampleRoutes,
  backtestRoutes,
  scoreRoutes,
  scheduleRoutes,
  webhookRoutes,
  approvalRoutes,
  reviewLinkRoutes,
  actionRoutes,
  whatIfRoutes,
  receiptRoutes,
  runStartRoutes,
  runRecordRoutes,
  runControlRoutes,
  artifactRoutes,
  exportRoutes,
  playbackRoutes,
  retryAndCloneRoutes,
  bulkRoutes,
  runDetailRoutes,
  modelCallRoutes,
  removedRoutes,
  runRebuildRoutes,
  runValidationRoutes,
  revokeRoutes,
  participantBootstrapRoutes,
  runStreamRoutes,
  eventRoutes,
];

export type DefinedRoute = ReturnType<(typeof ROUTE_GROUPS)[number]>[number];

/** Express takes the first match, so a literal such as `/runs/batch/cancel` goes before `:id`. */
export function allRoutes(services: Services): Route[] {
  const routes = ROUTE_GROUPS.flatMap((createRoutes): Route[] => createRoutes(services));
  const countParams = ({ path }: Route): number => path.split(':').length;
  return routes.sort((a, b) => countParams(a) - countParams(b));
}

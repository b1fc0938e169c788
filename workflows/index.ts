export { scenarioBatch } from './scenario-batch';
export { scenarioRun } from './scenario-run';
export { scheduledRun } from './scheduled-run';
export { deliverWebhook } from './deliver-webhook';

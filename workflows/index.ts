export { scenarioBatch } from './backtest';
export { scenarioRun } from './scenario-run';
export { scheduledRun } from './scheduled-run';
export { deliverWebhook } from './deliver-webhook';

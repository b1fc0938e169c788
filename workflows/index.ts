// The exported names are the workflow types in stored histories: never change one.
export { backtest as scenarioBatch } from './backtest';
export { backtestLane as batchLane } from './backtest-lane';
export { scenarioRun } from './scenario-run';
export { scheduledRun } from './scheduled-run';
export { deliverWebhook } from './deliver-webhook';
export { deliverAction } from './deliver-action';

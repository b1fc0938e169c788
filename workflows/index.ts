export { scenarioBatch } from './scenario-batch';
export { scenarioRun } from './scenario-run';

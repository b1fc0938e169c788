export { scenarioRun } from './scenario-run';

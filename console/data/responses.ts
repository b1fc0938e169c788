// The API's answers, from the schemas that its routes declare. No code comes with them.
import type { z } from 'zod';
import type { agentSchema } from '../../api/routes/catalog';
import type { breakerHistorySchema } from '../../api/routes/circuit-breaker';
import type { consoleSessionSchema } from '../../api/routes/console-session';
import type { overviewSchema } from '../../api/routes/dashboard';
import type { readinessSchema } from '../../api/routes/health';
import type { infoSchema } from '../../api/routes/info';
import type { policySchema } from '../../api/routes/policies';
import type { bulkResultsSchema } from '../../api/routes/runs/bulk';
import type { runScenarioSchema, traceSchema } from '../../api/routes/runs/details';
import type { modeSchema } from '../../api/routes/runtime';
import type { packMetadataSchema } from '../../lib/scenario/format';
import type { ScenarioSummary } from '../../lib/scenario/listing';

export type Agent = z.infer<typeof agentSchema>;
export type BreakerHistory = z.infer<typeof breakerHistorySchema>;
export type Info = z.infer<typeof infoSchema>;
export type Mode = z.infer<typeof modeSchema>;
export type Overview = z.infer<typeof overviewSchema>;
export type Pack = z.infer<typeof packMetadataSchema>;
export type Policy = z.infer<typeof policySchema>;
export type Readiness = z.infer<typeof readinessSchema>;
export type RunResults = z.infer<typeof bulkResultsSchema>;
export type RunScenario = z.infer<typeof runScenarioSchema>;
export type Scenario = ScenarioSummary & { packSlug: string };
export type Session = z.infer<typeof consoleSessionSchema>;
export type Trace = z.infer<typeof traceSchema>;

export interface PageOf<Item> {
  data: Item[];
  total: number;
}

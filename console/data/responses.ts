// Short names for the response types that components pass to each other.
import type { ResponseOf } from '../../api/route-types';

export type Agent = ResponseOf<'GET /agents'>[number];
export type Overview = ResponseOf<'GET /dashboard/overview'>;
export type RunScenario = ResponseOf<'GET /runs/:id/scenario'>;
export type Scenario = ResponseOf<'GET /scenarios'>[number];
export type Session = ResponseOf<'GET /auth/session'>;

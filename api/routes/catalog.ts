import { z } from 'zod';
import { agentProfile, agentProfileSchema } from '../../lib/manifest/agent-profile';
import type { Agent } from '../../lib/manifest/agent-registry';
import { catalogProblems } from '../../lib/scenario/checks/lint';
import { packMetadataSchema } from '../../lib/scenario/format';
import {
  listPacks,
  listScenarios,
  listScenariosOf,
  scenariosByAgent,
  scenarioSummarySchema,
} from '../../lib/scenario/listing';
import { problemSchema } from '../../lib/scenario/problem';
import { notFound } from '../../lib/scenario/reading/pack-index';
import type { Services } from '../../lib/services';
import { readAgentMetrics } from '../../lib/store/totals/agents';
import { defineRoutes, route } from '../http/route';

const agentSchema = agentProfileSchema.extend({
  scenarios: z.array(z.string()),
  metrics: z.object({
    runs: z.number(),
    signals: z.number(),
    averageLatencyMs: z.number().describe("From a session's start to the agent's first message."),
    averageConfidence: z.number(),
  }),
});

type AgentResponse = z.infer<typeof agentSchema>;

export const catalogRoutes = defineRoutes((services) => {
  const { catalog, agents } = services;
  return [
    route({
      method: 'get',
      path: '/packs',
      summary: 'List the scenario packs',
      response: z.array(packMetadataSchema),
      handle: () => listPacks(catalog),
    }),
    route({
      method: 'get',
      path: '/packs/:packSlug/scenarios',
      summary: "List a pack's scenarios",
      params: z.object({ packSlug: z.string() }),
      response: z.array(scenarioSummarySchema),
      handle: ({ params }) => listScenariosOf(catalog, params.packSlug),
    }),
    route({
      method: 'get',
      path: '/scenarios',
      summary: 'List the scenarios of every pack',
      response: z.array(scenarioSummarySchema.extend({ packSlug: z.string() })),
      handle: () => listScenarios(catalog),
    }),
    route({
      method: 'get',
      path: '/catalog/problems',
      summary: 'List the errors and warnings in packs and policy files',
      response: z.array(problemSchema),
      handle: () => catalogProblems(catalog),
    }),
    route({
      method: 'get',
      path: '/agents',
      summary: 'List the agents, with their scenarios and metrics',
      response: z.array(agentSchema),
      handle: async () => agents.list().map(await loadAgentMapper(services)),
    }),
    route({
      method: 'get',
      path: '/agents/:agentRef',
      summary: 'Get one agent, with its scenarios and metrics',
      params: z.object({ agentRef: z.string() }),
      response: agentSchema,
      async handle({ params: { agentRef } }) {
        const agent = agents.get(agentRef);
        if (agent) return (await loadAgentMapper(services))(agent);
        const known = agents.list().map(({ manifest }) => manifest.id);
        throw notFound('AGENT_NOT_FOUND', 'agent', agentRef, 'the catalog', known);
      },
    }),
  ];
});

/** Returns a function that adds an agent's scenarios and metrics to its profile. */
async function loadAgentMapper({
  catalog,
  store,
  log,
}: Services): Promise<(agent: Agent) => AgentResponse> {
  const scenarios = scenariosByAgent(catalog);
  // Profiles come from files, so they are still served when the database is down.
  const totals = await readAgentMetrics(store).catch((error: unknown) => {
    log.warn({ err: error }, 'Agent metrics could not be read, and are answered as zero');
    return [];
  });
  return (agent) => {
    const { id } = agent.manifest;
    const {
      runs = 0,
      signals = 0,
      averageLatencyMs = 0,
      averageConfidence = 0,
    } = totals.find((each) => each.agent === id) ?? {};
    return {
      ...agentProfile(agent),
      scenarios: scenarios.get(id) ?? [],
      metrics: { runs, signals, averageLatencyMs, averageConfidence },
    };
  };
}

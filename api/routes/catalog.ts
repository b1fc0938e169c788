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
import { agentMetrics } from '../../lib/store/totals/agents';
import { defineRoutes, route } from '../http/route';

export const agentSchema = agentProfileSchema.extend({
  scenarios: z.array(z.string()),
  metrics: z.object({
    runs: z.number(),
    signals: z.number(),
    averageLatencyMs: z.number().describe("From a session's start to the agent's first message."),
    averageConfidence: z.number(),
  }),
});

type AgentView = z.infer<typeof agentSchema>;

export const catalogRoutes = defineRoutes((services) => {
  const { catalog, agents } = services;
  return [
    route({
      method: 'get',
      path: '/packs',
      summary: 'List the scenario packs',
      answer: z.array(packMetadataSchema),
      handle: () => listPacks(catalog),
    }),
    route({
      method: 'get',
      path: '/packs/:packSlug/scenarios',
      summary: "List a pack's scenarios",
      params: z.object({ packSlug: z.string() }),
      answer: z.array(scenarioSummarySchema),
      handle: ({ params }) => listScenariosOf(catalog, params.packSlug),
    }),
    route({
      method: 'get',
      path: '/scenarios',
      summary: 'List the scenarios of every pack',
      answer: z.array(scenarioSummarySchema.extend({ packSlug: z.string() })),
      handle: () => listScenarios(catalog),
    }),
    route({
      method: 'get',
      path: '/catalog/problems',
      summary: 'List the errors and warnings in packs and policy files',
      answer: z.array(problemSchema),
      handle: () => catalogProblems(catalog),
    }),
    route({
      method: 'get',
      path: '/agents',
      summary: 'List the agents, with their scenarios and metrics',
      answer: z.array(agentSchema),
      handle: async () => agents.list().map(await agentViewer(services)),
    }),
    route({
      method: 'get',
      path: '/agents/:agentRef',
      summary: 'Get one agent, with its scenarios and metrics',
      params: z.object({ agentRef: z.string() }),
      answer: agentSchema,
      async handle({ params: { agentRef } }) {
        const agent = agents.get(agentRef);
        if (agent) return (await agentViewer(services))(agent);
        const known = agents.list().map(({ manifest }) => manifest.id);
        throw notFound('AGENT_NOT_FOUND', 'agent', agentRef, 'the catalog', known);
      },
    }),
  ];
});

async function agentViewer({
  catalog,
  store,
  log,
}: Services): Promise<(agent: Agent) => AgentView> {
  const scenarios = scenariosByAgent(catalog);
  // The profiles come from files, and stay available while the database is not.
  const totals = await agentMetrics(store).catch((error: unknown) => {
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

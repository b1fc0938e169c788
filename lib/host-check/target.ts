import { payloadTypeName } from '../macp/payloads';
import type { Manifest } from '../manifest/manifest';
import { DEFAULT_POLICY } from '../run/observation';
import type { RunPlan, ScenarioRequest, Seat } from '../run/plan';
import type { Catalog } from '../scenario/catalog';
import { scenariosByAgent } from '../scenario/listing';
import { parseScenarioRef } from '../scenario/reading/pack-index';
import { ConveneError } from '../util/errors';

const DECISION_MODE = 'macp.mode.decision.v1';
const CHAIR_AGENT = 'risk-agent';

/** The scenario in which an agent is checked, and the agent's seat in it. */
export interface CheckTarget {
  plan: Required<RunPlan>;
  seat: Seat;
}

export type TargetOptions = Partial<Pick<ScenarioRequest, 'scenarioRef' | 'templateId' | 'inputs'>>;

/**
 * Finds a scenario with a seat for the agent and only hosted peers. Prefers a scenario with a guard
 * policy.
 */
export function selectScenario(
  catalog: Catalog,
  manifest: Manifest,
  options: TargetOptions,
): CheckTarget {
  const { id } = manifest;
  const refs = options.scenarioRef ? [options.scenarioRef] : scenariosByAgent(catalog).get(id);
  if (!refs) return fallbackTarget(manifest, options.inputs);

  const failures: unknown[] = [];
  const candidates = refs.flatMap((scenarioRef) =>
    (options.templateId ? [options.templateId] : templatesOf(catalog, scenarioRef)).flatMap(
      (templateId) => {
        try {
          const { plan } = catalog.compile({ scenarioRef, templateId, inputs: options.inputs });
          const { seats } = plan.scenario;
          const seat = seats.find(({ agentRef }) => agentRef === id);
          const peersAreHosted = seats.every((each) => each === seat || each.kind === 'hosted');
          return seat && peersAreHosted ? [{ plan, seat }] : [];
        } catch (error) {
          failures.push(error);
          return [];
        }
      },
    ),
  );
  const target = candidates.find(({ plan }) => plan.scenario.guardPolicy) ?? candidates[0];
  if (target) return target;
  if (failures.length > 0) throw failures[0];
  throw new ConveneError(
    'VALIDATION_ERROR',
    `"${id}" has no seat in ${refs.join(' or ')} whose peers are all hosted agents. ` +
      'Name another scenario with --scenario.',
  );
}

/** The scenario's template ids, starting with `undefined` for the default template. */
function templatesOf({ index }: Catalog, scenarioRef: string): (string | undefined)[] {
  const { templates } = index.scenario(parseScenarioRef(scenarioRef));
  return [undefined, ...templates.flatMap(({ value }) => value?.metadata.slug ?? [])];
}

/**
 * For an agent that is in no scenario: a minimal decision with the agent as its only specialist.
 */
function fallbackTarget({ id, macp }: Manifest, inputs: TargetOptions['inputs'] = {}): CheckTarget {
  const seat: Seat = { participantId: id, agentRef: id, role: macp?.role ?? id, kind: 'hosted' };
  const chair: Seat = {
    participantId: 'chair',
    agentRef: CHAIR_AGENT,
    role: 'chair',
    kind: 'hosted',
  };
  const proposal = {
    from: chair.participantId,
    to: [id],
    messageType: 'Proposal',
    typeName: payloadTypeName(DECISION_MODE, 'Proposal'),
    payload: { proposalId: 'check', option: 'Go ahead' },
  };
  const session = {
    modeName: DECISION_MODE,
    modeVersion: '1.0.0',
    configurationVersion: 'config.default',
    policyVersion: DEFAULT_POLICY,
    ttlMs: 600_000,
    participants: [{ id: chair.participantId }, { id }],
  };
  const title = 'a plain decision';
  const scenario = {
    scenarioRef: title,
    templateId: 'default',
    title,
    intent: 'Check an agent',
    inputs,
    sessionContext: inputs,
    initiator: chair.participantId,
    seats: [chair, seat],
    kickoff: [proposal],
  };
  const descriptor = { mode: 'sandbox', runtime: { kind: 'rust' }, session } as const;
  return { plan: { descriptor, scenario }, seat };
}

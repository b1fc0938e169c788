import { payloadTypeName } from '../macp/payloads';
import type { Manifest } from '../manifest/manifest';
import { DEFAULT_POLICY } from '../run/observation';
import type { RunPlan, ScenarioRequest, Seat } from '../run/plan';
import type { Catalog } from '../scenario/catalog';
import { scenariosByAgent } from '../scenario/listing';
import { parseScenarioRef } from '../scenario/reading/pack-index';
import { ConveneError } from '../util/errors';

const DECISION = 'macp.mode.decision.v1';
const CHAIR = 'risk-agent';

/** The scenario in which an agent is tried, and its seat there. */
export interface Casting {
  plan: Required<RunPlan>;
  seat: Seat;
}

export type CastingWishes = Partial<Pick<ScenarioRequest, 'scenarioRef' | 'templateId' | 'inputs'>>;

/** Finds a scenario that seats the agent among hosted peers. One with a guard policy is preferred. */
export function cast(catalog: Catalog, manifest: Manifest, wishes: CastingWishes): Casting {
  const { id } = manifest;
  const refs = wishes.scenarioRef ? [wishes.scenarioRef] : scenariosByAgent(catalog).get(id);
  if (!refs) return inPlainDecision(manifest, wishes.inputs);

  const failures: unknown[] = [];
  const castings = refs.flatMap((scenarioRef) =>
    (wishes.templateId ? [wishes.templateId] : templatesOf(catalog, scenarioRef)).flatMap(
      (templateId) => {
        try {
          const { plan } = catalog.compile({ scenarioRef, templateId, inputs: wishes.inputs });
          const { seats } = plan.scenario;
          const seat = seats.find(({ agentRef }) => agentRef === id);
          const canPlay = seats.every((each) => each === seat || each.kind === 'hosted');
          return seat && canPlay ? [{ plan, seat }] : [];
        } catch (error) {
          failures.push(error);
          return [];
        }
      },
    ),
  );
  const casting = castings.find(({ plan }) => plan.scenario.guardPolicy) ?? castings[0];
  if (casting) return casting;
  if (failures.length > 0) throw failures[0];
  throw new ConveneError(
    'VALIDATION_ERROR',
    `"${id}" has no seat in ${refs.join(' or ')} whose peers are all hosted agents. ` +
      'Name another scenario with --scenario.',
  );
}

/** The default comes first. */
function templatesOf({ index }: Catalog, scenarioRef: string): (string | undefined)[] {
  const { templates } = index.scenario(parseScenarioRef(scenarioRef));
  return [undefined, ...templates.flatMap(({ value }) => value?.metadata.slug ?? [])];
}

/** For an agent that no scenario seats yet: it is the one specialist of a decision. */
function inPlainDecision({ id, macp }: Manifest, inputs: CastingWishes['inputs'] = {}): Casting {
  const seat: Seat = { participantId: id, agentRef: id, role: macp?.role ?? id, kind: 'hosted' };
  const chair: Seat = { participantId: 'chair', agentRef: CHAIR, role: 'chair', kind: 'hosted' };
  const proposal = {
    from: chair.participantId,
    to: [id],
    messageType: 'Proposal',
    typeName: payloadTypeName(DECISION, 'Proposal'),
    payload: { proposalId: 'check', option: 'Go ahead' },
  };
  const session = {
    modeName: DECISION,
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

import type { AgentRegistry } from '../manifest/agent-registry';
import { withoutCancelCallback, type RunDescriptor } from '../run/descriptor';
import type { JsonObject } from '../run/json';
import type { NotifyTarget, PanelDefinition } from '../run/panel/definition';
import type { RunPlan, ScenarioPlan, ScenarioRequest, Seat } from '../run/plan';
import { checkRunSize } from '../run/size';
import { ConveneError } from '../util/errors';
import { didYouMean } from '../util/nearest-name';
import { checkLaunch } from './checks/launch';
import type { Participant, ScenarioFile } from './format';
import { resolveInputs } from './inputs/resolve';
import { openCase } from './panels/plan';
import { checkAgentRefs, initiatorOf, seatKind } from './participants';
import type { Placeholder } from './placeholders';
import type { PolicyFile } from './policies';
import { errorIn, isError, prefixPaths, problemsError, type Finding } from './problem';
import { merge } from './values';
import { DEFAULT_RUNTIME, fillSpec, locateSpecFindings, type CompilableVariant } from './variant';

/** The service name that existing MACP consoles expect. */
const SOURCE = 'example-service';

interface CompileContext {
  agents: AgentRegistry;
  policyFiles: PolicyFile[];
  environment: string;
  checkPanel?: (panel: PanelDefinition) => void;
}

export interface CompiledScenario {
  plan: Required<RunPlan>;
  /**
   * The participants as the scenario declares them, including fields that the plan's seats omit.
   */
  participants: Participant[];
  expectedDecisionKinds?: string[];
}

type Spec = ScenarioFile['spec'];

export function compileScenario(
  variant: CompilableVariant,
  request: ScenarioRequest,
  context: CompileContext,
): CompiledScenario {
  const inputs = resolveInputs(variant.inputRules, request.inputs ?? {});
  const { panel } = variant;
  if (panel) context.checkPanel?.(panel.definition);
  const panelCase = panel && openCase(panel, inputs);
  const { spec: filledSpec, missing } = fillSpec(variant.spec, inputs);
  const spec = merge(
    filledSpec,
    panelCase && { launch: { policyVersion: panelCase.policyVersion } },
  );
  const { launch } = spec;

  const { kickoff, findings: launchFindings } = checkLaunch(launch, context.policyFiles);
  const findings = [
    ...missing.map((each) => missingValueError(each, inputs)),
    ...prefixPaths('launch', launchFindings),
  ];
  if (findings.some(isError))
    throw problemsError('COMPILATION_ERROR', locateSpecFindings(variant, findings));
  const missingAgents = panel ? [] : prefixPaths('launch', checkAgentRefs(launch, context.agents));
  if (missingAgents.length > 0) {
    const { message, metadata } = problemsError(
      'AGENT_NOT_FOUND',
      locateSpecFindings(variant, missingAgents),
    );
    // The requested scenario exists, so the status is 400 rather than 404.
    throw new ConveneError('AGENT_NOT_FOUND', message, { metadata, status: 400 });
  }

  const { pack, scenario: slug, name } = variant.metadata;
  const { intent } = launch.metadataTemplate ?? {};
  const scenario: ScenarioPlan = {
    scenarioRef: variant.scenario.ref,
    templateId: variant.templateId,
    title: panelCase?.title ?? name,
    inputs,
    initiator: initiatorOf(launch) ?? '',
    intent: typeof intent === 'string' ? intent : `${pack}/${slug}`,
    seats: panel
      ? launch.participants.map(builtInSeat)
      : buildSeats(launch.participants, context.agents),
    kickoff,
    sessionContext: launch.contextTemplate ?? inputs,
    policyHints: launch.policyHints,
    commitments: launch.commitments,
    expectedDecisionKinds: panel ? undefined : spec.outputs?.expectedDecisionKinds,
    maxSuspendMs: launch.maxSuspendMs,
    contextId: launch.contextId,
    extensions: launch.extensions,
    guardPolicy: variant.guardPolicy,
    toolData: launch.toolData,
    panel: panel?.definition,
    panelCompileInfo: panel && {
      title: panel.title,
      inputSchema: variant.inputRules.schema.json,
      hasDefaultQuorum: panel.hasDefaultQuorum,
    },
    ruleAnswer: panelCase?.ruleAnswer,
  };
  const descriptor = buildDescriptor(
    variant,
    spec,
    request,
    sessionMetadata(scenario, spec, request.runLabel ?? panelCase?.title, context),
  );
  const plan = { descriptor, scenario };
  checkRunSize({ plan, request });
  return {
    // Copied as plain JSON, so that it shares no object with the catalog's cache.
    plan: JSON.parse(JSON.stringify(plan)) as typeof plan,
    participants: launch.participants,
    expectedDecisionKinds: spec.outputs?.expectedDecisionKinds,
  };
}

function missingValueError({ expression, path }: Placeholder, inputs: JsonObject): Finding {
  const hint = didYouMean(
    expression,
    Object.keys(inputs).map((key) => `inputs.${key}`),
  );
  return errorIn(path, `placeholder {{ ${expression} }} has no value${hint}`);
}

function builtInSeat({ id, role, agentRef }: Participant): Seat {
  return { participantId: id, role, agentRef, kind: 'built-in' };
}

function buildSeats(participants: Participant[], agents: AgentRegistry): Seat[] {
  const hasHumanSeat = participants.some((participant) => seatKind(participant) === 'human');
  return participants.map((participant) => {
    const { id, role, agentRef, allowedKeys, notify, displayName, metadata } = participant;
    const manifest = hasHumanSeat ? agents.get(agentRef)?.manifest : undefined;
    return {
      participantId: id,
      role,
      agentRef,
      kind: seatKind(participant),
      allowedKeys,
      notify: notify as NotifyTarget[] | undefined,
      messageTypes: manifest?.macp?.supportedMessageTypes,
      displayName,
      metadata,
    };
  });
}

function sessionMetadata(
  scenario: ScenarioPlan,
  { launch }: Spec,
  runLabel: string | undefined,
  { agents, environment }: CompileContext,
): JsonObject {
  const { scenarioRef, templateId, sessionContext, seats, inputs } = scenario;
  const hostedParticipants = seats
    .filter(({ kind }) => kind === 'hosted')
    .map(({ participantId, role, agentRef }) => ({
      participantId,
      participantMetadata: { role, framework: agents.get(agentRef)?.manifest.framework, agentRef },
    }));
  return {
    source: SOURCE,
    environment,
    sessionContext,
    hostedParticipants,
    ...withoutCancelCallback(launch.metadataTemplate ?? {}),
    ...(runLabel === undefined ? {} : { runLabel }),
    // The remaining keys are needed to recompile the descriptor. They come last so that a
    // scenario's metadata cannot override them.
    sourceRef: scenarioRef,
    scenarioRef,
    templateId,
    compiledBy: 'convene',
    inputs,
  };
}

function buildDescriptor(
  { metadata: scenarioMetadata, panel }: CompilableVariant,
  { launch, runtime, execution }: Spec,
  request: ScenarioRequest,
  metadata: JsonObject,
): RunDescriptor {
  const { modeName, modeVersion, configurationVersion, policyVersion, ttlMs } = launch;
  const participants = launch.participants.map(({ id }) => ({ id }));
  const tags = [
    panel ? [] : 'example',
    scenarioMetadata.pack,
    scenarioMetadata.scenario,
    execution?.tags,
    scenarioMetadata.tags,
    request.tags,
  ];
  return {
    mode: request.mode ?? 'sandbox',
    runtime: { ...DEFAULT_RUNTIME, ...runtime },
    session: {
      modeName,
      modeVersion,
      configurationVersion,
      policyVersion,
      ttlMs,
      participants,
      metadata,
    },
    execution: {
      idempotencyKey: execution?.idempotencyKey,
      tags: [...new Set(tags.flatMap((each) => each ?? []))],
      requester: request.requester ??
        execution?.requester ?? { actorId: SOURCE, actorType: 'service' },
    },
  };
}

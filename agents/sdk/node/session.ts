import { randomUUID } from 'node:crypto';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { messageIdFor } from '../../../lib/macp/envelopes';
import type { ModeName } from '../../../lib/macp/modes';
import { explainRefusal } from '../../../lib/macp/payload-rules';
import { encodePayload, payloadTypeName } from '../../../lib/macp/payloads';
import type { JsonObject } from '../../../lib/run/json';
import { MODEL_CALL } from '../../../lib/run/model-usage';
import type { Agent, Delivery, Session } from './agent';
import { deliver, type SessionConnection } from './deliver';
import { describeGateway } from './gateway';
import type { Message, MessageOf, MessageType } from './messages';
import { openModel } from './model';
import { createStepNamer } from './step-names';
import { runJsonStep, type Steps } from './steps';
import type { RecordTool } from './tool-steps';

/** An agent's state for one run. */
export interface RunState<Mode extends ModeName> {
  agent: Agent<Mode>;
  bootstrap: BootstrapDocument;
  connection: SessionConnection;
  history: Message<Mode>[];
  /** The ids of messages that this process has delivered, so that duplicates are not sent again. */
  delivered: Set<string>;
  /** Absent without a gateway. */
  recording?: { steps: Steps; recordTool: RecordTool };
}

/** Builds the `Session` that handlers receive with message number `sequence`. */
export function sessionAt<Mode extends ModeName>(
  run: RunState<Mode>,
  sequence: number,
): Session<Mode> {
  const { agent, bootstrap, history, delivered, recording } = run;
  const { session_id: sessionId, participant_id: sender, mode, metadata, gateway } = bootstrap;
  const nameStep = createStepNamer(sequence);

  async function sendOnce(
    messageType: string,
    draft: JsonObject,
    step?: string,
  ): Promise<Delivery> {
    const name = step === undefined ? nameStep(messageType, draft) : `${messageType} ${step}`;
    const messageId = messageIdFor(sessionId, JSON.stringify([sender, name]));
    if (delivered.has(messageId)) return 'repeat';
    const payload = encodePayload(payloadTypeName(mode, messageType), draft);
    const message = { sessionId, mode, sender, messageType, messageId, payload };
    const delivery = await deliver(run.connection, message, (refusal) =>
      explainRefusal(refusal, draft, { ...message, participants: bootstrap.participants }),
    );
    if (delivery !== 'too-late') delivered.add(messageId);
    return delivery;
  }

  const session: Session<Mode> = {
    id: sessionId,
    me: sender,
    participants: bootstrap.participants,
    context: metadata.session_context,
    metadata,
    stopped: run.connection.signal,
    history,
    messages: <Type extends MessageType<Mode>>(type: Type) =>
      history.filter((message) => message.type === type) as unknown as MessageOf<Mode, Type>[],
    send: (type, payload, options) => sendOnce(type, payload, options?.step),
    commit: ({ commitmentId = sessionId, authorityScope = metadata.scenario_ref, ...decision }) =>
      sendOnce('Commitment', {
        ...decision,
        commitmentId,
        authorityScope,
        modeVersion: bootstrap.mode_version,
        configurationVersion: bootstrap.configuration_version,
        policyVersion: bootstrap.policy_version,
      }),
    signal: (signalType, data, confidence, options) =>
      sendOnce(
        'Signal',
        { signalType, data, confidence, correlationSessionId: sessionId },
        options?.step,
      ),
    progress: (progress, message) =>
      sendOnce('Progress', { progressToken: sender, progress, total: 1, message }),
    async callTool(name, args = {}) {
      const tools = agent.tools ?? {};
      const tool = Object.hasOwn(tools, name) ? tools[name] : undefined;
      if (!tool) {
        const known = Object.keys(tools).join(', ') || 'none';
        throw new Error(`${sender} has no tool "${name}". Its tools: ${known}.`);
      }
      const call = async (): Promise<unknown> => await tool(args, session);
      const runTool = (): Promise<unknown> => recording?.recordTool({ name, args }, call) ?? call();
      return agent.aroundToolCall?.({ name, args }, runTool, session) ?? runTool();
    },
    step: <Result>(name: string, work: () => Result) =>
      runJsonStep(recording?.steps, name, work) as Promise<Awaited<Result>>,
    model: ((name?: string) =>
      openModel(name, {
        gateway,
        stopped: session.stopped,
        // A direct call is paid for again after a restart, so its Signal is never a repeat.
        onDirectUsage: (usage) => session.signal(MODEL_CALL, usage, 1, { step: randomUUID() }),
      })) as Session['model'],
    gateway: gateway && describeGateway(gateway),
    log: run.connection.log,
  };
  return session;
}

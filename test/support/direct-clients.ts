import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { loadConfig } from '../../lib/config';
import type { Envelope } from '../../lib/macp/generated/macp/v1/envelope_pb';
import { encodePayload, payloadTypeName } from '../../lib/macp/payloads';
import { openSigningKeys } from '../../lib/macp/signing-keys';
import { createTokenSource } from '../../lib/macp/tokens';
import type { RunDescriptor } from '../../lib/run/descriptor';
import { createRuntimeAccess } from '../../lib/session/runtime-access';
import type { StackHandle } from './stack';

const MODE = 'macp.mode.decision.v1';
const VERSIONS = { modeVersion: '1.0.0', configurationVersion: 'config.default' };

/** A run without hosted agents. Tests send as `chair` and `member` through `directClients`. */
export function externalDescriptor(session: Partial<RunDescriptor['session']> = {}) {
  return {
    mode: 'live',
    runtime: { kind: 'rust' },
    session: {
      sessionId: randomUUID() as string,
      modeName: MODE,
      ...VERSIONS,
      ttlMs: 600_000,
      participants: [{ id: 'chair' }, { id: 'member' }],
      ...session,
    },
  } satisfies RunDescriptor;
}

/** Clients for a stack's runtime and Temporal, to verify Convene's records or act as an agent. */
export function directClients(stack: StackHandle, mode = MODE) {
  const { runtimeAddress, temporalAddress } = stack.stackFile();
  const config = loadConfig({ ...stack.env, MACP_RUNTIME_ADDRESS: runtimeAddress });
  const runtime = createRuntimeAccess(config, createTokenSource(config, openSigningKeys(config)));
  const connection = Connection.lazy({
    address: temporalAddress,
    // The history of a run that continued as new can be over gRPC's default limit of 4 MiB.
    channelArgs: { 'grpc.max_receive_message_length': 64 * 1024 * 1024 },
  });

  function send(sessionId: string, sender: string, messageType: string, fields: object | Buffer) {
    const payload = Buffer.isBuffer(fields)
      ? fields
      : encodePayload(payloadTypeName(mode, messageType), fields);
    const message = {
      sessionId,
      mode,
      messageType,
      messageId: randomUUID(),
      sender,
      payload,
    };
    return runtime.client.send(message, { ...runtime.as(sender), timeoutMs: 100_000 });
  }

  const start = (sessionId: string, fields: object) =>
    send(sessionId, 'chair', 'SessionStart', {
      participants: ['chair', 'member'],
      ttlMs: 600_000,
      ...VERSIONS,
      ...fields,
    });

  return {
    runtime,
    temporal: new Client({ connection }),
    send,
    start,
    /** Opens an {@link externalDescriptor}'s session as its chair, and proposes `p1`. */
    async open(sessionId: string, fields: object = {}) {
      await start(sessionId, fields);
      await send(sessionId, 'chair', 'Proposal', { proposalId: 'p1', option: 'go' });
    },
    commit: (sessionId: string, action = 'approve', fields: object = {}) =>
      send(sessionId, 'chair', 'Commitment', {
        commitmentId: 'c1',
        action,
        authorityScope: 'test',
        reason: 'because',
        ...VERSIONS,
        outcomePositive: action === 'approve',
        ...fields,
      }),
    async history(sessionId: string): Promise<Envelope[]> {
      const envelopes = [];
      const options = { ...runtime.asObserver, historyOnly: true };
      for await (const one of runtime.client.streamSession(sessionId, 0, options))
        envelopes.push(one);
      return envelopes;
    },
    async close() {
      runtime.client.close();
      await connection.close();
    },
  };
}

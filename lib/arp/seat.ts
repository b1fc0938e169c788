// `arp` seats: the case is sent to a paired agent, whose reply is a message of its own.
import { setTimeout as sleep } from 'node:timers/promises';
import { RemoteError, type RemoteRequest } from '../remote/protocol';
import { asObject, asText, type JsonObject } from '../run/json';
import { mapValues, quote } from '../scenario/values';
import { findThreadRow, updatePendingThread, type ThreadRow } from '../store/arp-messages';
import type { Store } from '../store/store';
import { appendAudit } from './audit';
import { listConnections, type Connection } from './connections';
import { REQUEST_TYPE } from './envelope';
import { requirePublicIdentity } from './identity';
import {
  describeOperation,
  formatResource,
  parseResource,
  permittedOperations,
  type Operation,
} from './policy';
import { DECIDE } from './requested-run';
import { connectionOf } from './requests';
import { openSender } from './send';
import { answerThread, closeThread, openThread } from './threads';

const FIRST_POLL_MS = 20;
const MAX_POLL_MS = 500;

export async function askOverArp(request: RemoteRequest): Promise<unknown> {
  const { store, idempotencyKey: id, seatCase } = request;
  await requirePublicIdentity(store);
  const thread =
    (await findThreadRow(store, id)) ??
    (await openThread(store, { id, run_id: seatCase.runId }, await chooseConnection(request)));
  request.onAbandon(() => closeThread(store, thread));
  if (thread.status === 'sending') await sendRequest(request, thread);
  return waitForAnswer(request, thread);
}

/** The newest active connection that grants the seat's resource, else the newest active one. */
async function chooseConnection(request: RemoteRequest): Promise<Connection> {
  const { store, address: peer, idempotencyKey } = request;
  const all = await listConnections(store, { peer, role: 'audience' });
  const active = all.filter(({ state }) => state === 'active').reverse();
  const newest = all.at(-1);
  if (!newest) {
    const message = `No connection lets this agent ask ${peer}. Accept an invitation of its owner.`;
    throw new RemoteError(message, { code: 'ARP_NOT_CONNECTED' });
  }
  if (active.length === 0) {
    const reason = `connection_${newest.state}`;
    await appendAudit(store, newest.id, { msg_id: idempotencyKey, decision: 'deny', reason });
    throw notActive(newest);
  }

  const granted = [...new Set(active.flatMap(resourcesOf))];
  if (request.resource === undefined && granted.length > 1) {
    const message = `${peer} grants ${granted.join(', ')}. Name one as the seat's "resource".`;
    throw new RemoteError(message, { code: 'INVALID_CONFIG' });
  }
  const resource = request.resource ?? granted[0] ?? '';
  return active.find((each) => resourcesOf(each).includes(resource)) ?? active[0]!;
}

function resourcesOf({ token }: Connection): string[] {
  return permittedOperations(token, DECIDE).map(({ resource }) => formatResource(resource));
}

/** The action is the one that the policy permits on the resource. */
function operationOf({ token }: Connection, wanted: string | undefined): Operation {
  const permitted = permittedOperations(token, DECIDE).filter(
    ({ resource }) => wanted === undefined || formatResource(resource) === wanted,
  );
  const resource = parseResource(wanted ?? 'Resource:default')!;
  const decide = permitted.find(({ action }) => action === DECIDE);
  return decide ?? permitted[0] ?? { action: DECIDE, resource };
}

async function sendRequest(request: RemoteRequest, thread: ThreadRow): Promise<void> {
  const { store, seatCase, context = {} } = request;
  const { peer } = await requireActive(store, thread);
  const send = await openSender(request, peer, request.signal);
  const connection = await requireActive(store, thread);
  const { action, resource } = operationOf(connection, request.resource);
  const files = mapValues(request.files, ({ content, ...file }) => ({
    ...file,
    data: content.toString('base64'),
  }));
  const body = {
    connection_id: connection.id,
    action,
    resource: resource.id.includes(':') ? resource : formatResource(resource),
    context,
    convene_mode: request.mode,
    ...seatCase,
    inputs: { ...seatCase.inputs, ...files },
  };
  const receipt = await send({ id: thread.id, type: REQUEST_TYPE, body });
  if (receipt.decision === 'deny') await answerThread(store, thread, thread.id, receipt);
  else await updatePendingThread(store, thread.id, { status: 'waiting' });
}

/** It polls, because a connection also ends by expiring, which nothing announces. */
async function waitForAnswer({ store, signal, resource }: RemoteRequest, thread: ThreadRow) {
  for (let delayMs = FIRST_POLL_MS; ; delayMs = Math.min(delayMs * 1.2, MAX_POLL_MS)) {
    // Read first: a denial that ends the connection is stored with that change, and says why.
    const connection = await connectionOf(store, thread);
    const row = await findThreadRow(store, thread.id);
    const reply = row?.reply ? store.codec.decode<JsonObject>(row.id, row.reply) : undefined;
    if (reply?.decision === 'deny') {
      const asked = describeOperation(operationOf(connection, resource));
      const message = `It denied ${asked}: ${asText(reply.reason) ?? 'policy_denied'}.`;
      throw new RemoteError(message, { code: 'ARP_DENIED' });
    }
    if (connection.state !== 'active') throw notActive(connection);
    if (reply) return answerIn(reply);
    if (!row || row.status === 'closed') throw new RemoteError('The request was abandoned.');
    await sleep(delayMs, undefined, { signal });
  }
}

function answerIn(reply: JsonObject): unknown {
  // The bridge of ARP's cloud sends only text.
  const result = reply.result ?? reply.text;
  const { error, outcome, summary, _obligation } = asObject(result) ?? {};
  if (error && outcome === undefined) {
    const { code, message } = asObject(error) ?? { message: error };
    const words = [asText(code), asText(message)].filter(Boolean).join(': ') || quote(error);
    throw new RemoteError(`It answered with an error: ${words}`);
  }
  return _obligation === 'summarize_only' ? summary : result;
}

async function requireActive(store: Store, thread: ThreadRow): Promise<Connection> {
  const connection = await connectionOf(store, thread);
  if (connection.state === 'active') return connection;
  throw notActive(connection);
}

function notActive({ id, state }: Connection): RemoteError {
  return new RemoteError(`The connection ${id} is ${state}.`, { code: 'ARP_NOT_CONNECTED' });
}

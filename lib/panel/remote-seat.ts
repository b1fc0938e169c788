// Asks an `http`, `a2a` or `arp` seat. Its protocol makes one attempt, and this does the rest.
import { setTimeout as sleep } from 'node:timers/promises';
import { askOverArp } from '../arp/seat';
import { projectVariables } from '../config/project-env';
import { RUN_ENDED } from '../gateway/call-events';
import { hashOf } from '../gateway/record-keys';
import type { SeatCalls, StepKey } from '../gateway/seat';
import { retryDelayMs } from '../gateway/send-with-retries';
import { resolveAddress, type SeatAddress } from '../remote/address';
import { guardedFetch } from '../remote/fetch';
import { askOverHttp } from '../remote/http';
import { RemoteError, type RemoteProtocol, type RemoteRequest } from '../remote/protocol';
import { readAnswer } from '../remote/read-answer';
import { trackSecrets, type Secrets } from '../remote/secrets';
import type { Case, RemoteSeat } from '../run/panel/definition';
import { wellFormed } from '../scenario/panels/answer';
import { isConveneError, messageOf } from '../util/errors';
import { shorten } from '../util/text';
import { rejectOnAbort } from '../webhooks/address-guard';
import { filesOf } from './files';
import { recordReply, withSeatTimeout, type SeatContext, type SeatReply } from './seat-context';
import { waitReporter } from './seat-waits';

const PROTOCOLS: Record<RemoteSeat['kind'], RemoteProtocol> = {
  http: askOverHttp,
  a2a: async (request) => (await import('../remote/a2a.js')).askOverA2a(request),
  arp: askOverArp,
};

/** An attempt that is unanswered for this long is reported as waiting. */
const SLOW_AFTER_MS = 3000;
const CANCEL_TIMEOUT_MS = 10_000;
const MAX_MESSAGE_CHARS = 600;

type Cancel = Parameters<RemoteRequest['onAbandon']>[0];
type Turn = Pick<Case, 'runId' | 'seat' | 'round'>;

interface Asking {
  seat: RemoteSeat;
  context: SeatContext;
  calls: SeatCalls;
  secrets: Secrets;
}

/** Asks once for the run. A retry or a fork asks again only if the case or the address has changed. */
export function askRemoteSeat(seat: RemoteSeat, context: SeatContext): Promise<SeatReply> {
  const { calls } = context.openSeat();
  const asking = { seat, context, calls, secrets: trackSecrets(projectVariables()) };
  const source = sourceOf(asking);
  const { kind, address, headers, resource } = seat;
  const key = { kind, address, headers, resource, context: seat.context };
  const { runId, ...question } = context.seatCase;
  const request = { runId, seat: seat.name, requestHash: hashOf([question, key]) };
  const { interceptRemote = (_, askPeer) => askPeer() } = context;
  return recordReply(context, calls, {
    key,
    // Without its variables the seat cannot be asked, so the recorded answer is the only one.
    isReusable: (reply) => 'answer' in reply && (source === undefined || reply.source === source),
    ask: async () => ({ ...(await interceptRemote(request, () => ask(asking))), source }),
  });
}

/** Changes when a variable points the seat elsewhere. The query is left out, as it may hold a key. */
function sourceOf({ seat, secrets }: Asking): string | undefined {
  try {
    return hashOf(resolveAddress(seat, secrets.variables).address.split('?')[0]);
  } catch {
    return undefined;
  }
}

async function ask(asking: Asking): Promise<SeatReply> {
  const { seat, context, calls, secrets } = asking;
  const files = await filesOf(context);
  let cancel: Cancel | undefined;
  let lastError: string | undefined;

  return withSeatTimeout(seat.timeoutMs, context.dismissed, async (timeout) => {
    const signal = AbortSignal.any([timeout, context.stopped, calls.run.signal]);
    try {
      const address = resolveAddress(seat, secrets.variables);
      const request = {
        ...requestOf(asking, address, signal),
        files,
        onAbandon: (given: Cancel) => void (cancel = given),
      };
      const raw = await askWithRetries(seat, request, (error) => (lastError = error.message));
      cancel = undefined;
      // The run stores its case anyway, and an answer may link to the peer's own pages.
      const origin = address.url ? `${new URL(address.url).origin}/` : '';
      const publicText = JSON.stringify([context.seatCase, origin]);
      const mask = (text: string): string => secrets.maskLong(text, publicText);
      return { answer: readAnswer(raw, context.seatCase, mask) };
    } catch (thrown) {
      const error: unknown = signal.aborted ? signal.reason : thrown;
      const hasRunEnded =
        calls.run.signal.aborted && messageOf(calls.run.signal.reason) === RUN_ENDED;
      const isHandedOver =
        (context.stopped.aborted || calls.run.signal.aborted) &&
        !hasRunEnded &&
        !context.dismissed.aborted;
      if (cancel && !isHandedOver) void abandon(asking, cancel);

      const code =
        error instanceof RemoteError || isConveneError(error) ? error.code : 'REMOTE_FAILED';
      const cause = code === 'SEAT_TIMEOUT' && lastError ? ` Its last error: ${lastError}` : '';
      return { failure: { code, message: quote(secrets, messageOf(error) + cause) } };
    }
  });
}

function requestOf(
  asking: Asking,
  { address, headers, url }: SeatAddress,
  signal: AbortSignal,
): Omit<RemoteRequest, 'files' | 'onAbandon'> {
  const { seatCase, store, config, log, addressGuard, dispatcherFor } = asking.context;
  const idempotencyKey = idempotencyKeyOf(seatCase);
  const reportWait = waitReporter(asking.context, signal);
  return {
    ...{ seatCase, address, headers, idempotencyKey, signal, store, config, log },
    mode: asking.context.mode,
    resource: asking.seat.resource,
    context: asking.seat.context,
    deadline: Date.now() + asking.seat.timeoutMs,
    fetch: guardedFetch({ addressGuard, dispatcherFor, trusted: url, headers, signal }),
    onWaiting: (reason) => reportWait(quote(asking.secrets, reason)),
    async step<Result>(name: string, work: () => Promise<Result>) {
      const { calls } = asking;
      const step = remoteStep(seatCase, name);
      const recorded = await calls.startStep(step);
      try {
        return (recorded ?? (await calls.finishStep(step, { value: await work() })))
          .value as Result;
      } finally {
        calls.failStep(step);
      }
    },
  };
}

/** The idempotency key keeps a retry of the run from reusing the step. */
export function remoteStep(turn: Turn, name: string): StepKey {
  return { name: `remote ${name}`, input: idempotencyKeyOf(turn), occurrence: 0 };
}

/** A version 8 UUID, since some services take only UUIDs. Runs in flight depend on its value. */
function idempotencyKeyOf({ runId, seat, round }: Turn): string {
  const pattern = /^(.{8})(.{4})(.{3})(.{3})(.{12}).*/;
  return hashOf([runId, seat, round]).replace(pattern, '$1-$2-8$3-a$4-$5');
}

async function askWithRetries(
  { kind }: RemoteSeat,
  request: RemoteRequest,
  onFailure: (error: RemoteError) => void,
): Promise<unknown> {
  const { signal } = request;
  const protocol = PROTOCOLS[kind];
  const slowTimer = setTimeout(() => request.onWaiting('It has not answered yet.'), SLOW_AFTER_MS);
  function onWaiting(reason: string): void {
    clearTimeout(slowTimer);
    request.onWaiting(reason);
  }
  try {
    for (let failures = 0; ; failures += 1) {
      try {
        signal.throwIfAborted();
        return await rejectOnAbort(protocol({ ...request, onWaiting }), signal);
      } catch (error) {
        if (signal.aborted || !(error instanceof RemoteError && error.isTransient)) throw error;
        const { retryAfterMs = 0 } = error;
        if (retryAfterMs > 0 && Date.now() + retryAfterMs >= request.deadline) {
          const wait = `It asked for a wait of ${Math.ceil(retryAfterMs / 1000)} s`;
          throw new RemoteError(`${wait}, past the seat's timeout. ${error.message}`);
        }
        onFailure(error);
        onWaiting(error.message);
        await sleep(retryDelayMs(failures, retryAfterMs), undefined, { signal });
      }
    }
  } finally {
    clearTimeout(slowTimer);
  }
}

async function abandon({ context, secrets }: Asking, cancel: Cancel): Promise<void> {
  const { runId, seat } = context.seatCase;
  try {
    await cancel(AbortSignal.timeout(CANCEL_TIMEOUT_MS));
  } catch (cause) {
    const error = quote(secrets, messageOf(cause));
    context.log.info({ runId, seat, error }, "could not cancel a remote seat's work");
  }
}

/** A peer's text as one bounded line. It is masked first, so that no cut splits a secret. */
function quote(secrets: Secrets, text: string): string {
  const line = secrets.mask(text).replace(/[\s\p{Cc}]+/gu, ' ');
  return wellFormed(shorten(line, MAX_MESSAGE_CHARS));
}

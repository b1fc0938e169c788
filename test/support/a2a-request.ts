import { randomUUID } from 'node:crypto';
import { askOverA2a } from '../../lib/remote/a2a';
import { guardedFetch } from '../../lib/remote/fetch';
import type { RemoteRequest } from '../../lib/remote/protocol';
import { readAnswer } from '../../lib/remote/read-answer';
import type { JsonObject } from '../../lib/run/json';
import { parseRanges } from '../../lib/webhooks/address-guard';

/** One seat's turn, with its steps in memory. Each `ask` is one attempt. */
export function a2aTurn(
  address: string,
  inputs: JsonObject = {},
  more: Partial<RemoteRequest> = {},
) {
  const runId = randomUUID();
  const outcomes = [{ name: 'pay', description: 'The claim is sound' }, { name: 'hold' }];
  const seatCase = { runId, seat: 'a', question: 'Pay?', outcomes, inputs, round: 1, peers: [] };
  const idempotencyKey = randomUUID();
  const steps = new Map<string, unknown>();
  let cancel: Parameters<RemoteRequest['onAbandon']>[0] | undefined;

  async function ask(signal = new AbortController().signal) {
    const addressGuard = { allowed: parseRanges() };
    const request = {
      ...{ seatCase, address, idempotencyKey, signal, files: {}, mode: 'sandbox' },
      fetch: guardedFetch({ addressGuard, trusted: address, headers: more.headers, signal }),
      onAbandon: (given) => void (cancel = given),
      onWaiting: () => undefined,
      async step(name, work) {
        if (!steps.has(name)) steps.set(name, await work());
        return steps.get(name);
      },
      ...more,
    } as RemoteRequest;
    return readAnswer(await askOverA2a(request), seatCase, (text) => text);
  }
  const abandon = () => cancel?.(new AbortController().signal);
  return { runId, seatCase, idempotencyKey, steps, ask, abandon };
}

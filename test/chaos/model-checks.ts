// Compares what the provider saw of a run with what Convene recorded.
//
// A worker records an answer after it arrives. If the worker is lost in between, the answer is paid
// for but unrecorded, and the call is made again. That is allowed only in the cases below, and only
// if no agent saw the answer. Every such call is counted and printed.
import type { RunRecord } from '../../lib/client';
import type { ModelCall } from '../../lib/records/model-call';
import type { WireEvent } from '../../lib/run/event';
import type { Outage } from './cluster';
import { SPECIALISTS, type Exchange } from './model-provider';

/** How far from a worker's death or freeze an answer may be sent, and be lost with that worker. */
const LOSS_WINDOW_MS = 500;
/** The longest wait before a worker tries the database again. */
const STORE_RETRY_MS = 1000;

/** A request that may have been paid for, and has no record. */
export interface LostCall {
  /** `aborted`: the connection closed before the provider answered. */
  state: 'answered' | 'aborted';
  cause: Outage['of'];
}

interface ObservedRun {
  run: RunRecord;
  events: WireEvent[];
  calls: ModelCall[];
  exchanges: Exchange[];
}

const textOf = ({ request }: Exchange): string => request.response.choices[0].message.content;

/** `checks` maps the message for each fault to whether the run is free of it. */
export function checkModelCalls({ run, events, calls, exchanges }: ObservedRun, outages: Outage[]) {
  const records = calls.filter(({ status }) => status === 'answered');
  const paid = exchanges.filter(({ request }) => /answered|aborted/.test(request.state));
  const recorded = paid.filter(({ request: { response } }) =>
    records.some(({ reply }) => response && reply?.id === response.id),
  );
  const unrecorded = paid.filter((exchange) => !recorded.includes(exchange));
  const lost = unrecorded.flatMap((exchange) => {
    const cause = causeOfLoss(exchange, outages);
    return cause ? [{ state: exchange.request.state, cause } as LostCall] : [];
  });

  const isSameCall = (a: Exchange, b: Exchange) => a.seat === b.seat && a.round === b.round;
  const usedText = JSON.stringify([events, exchanges.map(({ request }) => request.text)]);
  const wasUsed = (exchange: Exchange) =>
    usedText.includes(/Answer \d+ of the model/.exec(textOf(exchange))![0]);
  const completedIds = events.flatMap(({ type, data }) =>
    type === 'llm.call.completed' ? [data.callId] : [],
  );
  const answers = SPECIALISTS.map((seat) => {
    const last = recorded.findLast((exchange) => exchange.seat === seat);
    return last && textOf(last).startsWith('{') ? JSON.parse(textOf(last)) : {};
  });
  const expected = decisionFrom(answers.map(({ recommendation }) => recommendation));
  const decision = events.find(({ type }) => type === 'decision.finalized');

  const checks = {
    'has a record that the provider did not send': recorded.length === records.length,
    'asked again after a recorded answer': recorded.every(
      (first) =>
        !paid.some((each) => isSameCall(each, first) && each.receivedAt > first.receivedAt),
    ),
    'lost a call though no worker was lost': lost.length === unrecorded.length,
    'used an answer that is not recorded': !unrecorded.some(
      (exchange) => exchange.request.state === 'answered' && wasUsed(exchange),
    ),
    'has not exactly one llm.call.completed for each call':
      `${completedIds.toSorted()}` === `${records.map(({ id }) => id).toSorted()}`,
    [`decided ${run.metadata.finalAction}, though its recorded answers give ${expected}`]:
      run.metadata.finalAction === expected,
    'has a decision that does not quote the recorded answers': answers.every(
      ({ reason }) => reason && JSON.stringify(decision).includes(reason),
    ),
  };
  return { checks, recorded: records.length, lost };
}

function causeOfLoss(exchange: Exchange, outages: Outage[]): Outage['of'] | undefined {
  const { request, receivedAt, repliedAt = Infinity } = exchange;
  const [first, last] =
    request.state === 'answered' ? [repliedAt, repliedAt] : [receivedAt, repliedAt];
  const overlapping = (until: number) =>
    outages.filter(
      ({ from, to }) => from - LOSS_WINDOW_MS <= until && first <= to + LOSS_WINDOW_MS,
    );
  // While the database is down, the answer waits in the worker's memory.
  const database = overlapping(last).findLast(({ of }) => of === 'database');
  const storableAt = database ? Math.max(last, database.to + STORE_RETRY_MS) : last;
  return overlapping(storableAt).find(({ of }) => of !== 'database')?.of;
}

/** The shipped risk agent's rule for three specialists, under the default policy. */
function decisionFrom(recommendations: string[]): string {
  const count = (...wanted: string[]) => recommendations.filter((r) => wanted.includes(r)).length;
  if (count('REJECT', 'BLOCK') >= 2) return 'decline';
  return count('APPROVE') >= 2 && count('BLOCK') === 0 ? 'approve' : 'step_up';
}

export function describeLostCalls(lost: LostCall[]): string {
  const count = (state: LostCall['state'], cause?: LostCall['cause']) =>
    lost.filter((each) => each.state === state && (cause ?? each.cause) === each.cause).length;
  return [
    'Made again because they had no record, and no agent had seen an answer:',
    `- answered within ${LOSS_WINDOW_MS} ms of a worker's death, or while its database was down: ` +
      `${count('answered', 'killed worker')}`,
    `- answered to a frozen worker: ${count('answered', 'frozen worker')}`,
    `- unanswered when their worker was lost: ${count('aborted')}`,
  ].join('\n');
}

// The built-in chair of a panel file. It runs in the worker, and may be started again at any point:
// what it has learned is in the gateway's record, and what it has sent has fixed message ids.
import { once, setMaxListeners } from 'node:events';
import type { Gateway, OpenSeat } from '../gateway';
import { stopAfterDraining } from '../gateway/drain';
import type { AgentHosts } from '../hosting/agent-hosts';
import { isRefusal, isTransient } from '../macp/runtime-errors';
import type { Models } from '../models/types';
import { isLive, isTrial } from '../run/header';
import { note, seatNote, type Note } from '../run/observation';
import { CHAIR, inputsSeenBy, type PanelDefinition } from '../run/panel/definition';
import {
  PANEL_TALLIED,
  SEAT_ANSWERED,
  type PanelResult,
  type Recommendation,
  type SeatResult,
} from '../run/panel/result';
import { REVIEW_REQUESTED, reviewNote, type ReviewRequest } from '../run/panel/review';
import { reportSession } from '../session/catch-up';
import type { RuntimeFeeds } from '../session/feeds';
import { waitForSession } from '../session/lifetime';
import { sendStep, type ScenarioHeader } from '../session/opening';
import type { PolicyRegistry } from '../session/policy-registry';
import type { Reporter } from '../session/reporter';
import type { RuntimeAccess } from '../session/runtime-access';
import type { Store } from '../store/store';
import { retry } from '../util/retry';
import { askSeat } from './ask-seat';
import { checkPanelModels } from './check-models';
import { ruleResult, voteResult } from './conclude';
import { isReviewDue, reviewRequest } from './review';
import { holdRounds, type AskSeat } from './rounds';
import type { RemoteDeps, ToolDeps } from './seat-context';
import { seatGuards } from './seat-guard';
import { putToVote, type SendMessage } from './vote';

export interface ChairDeps extends RemoteDeps, ToolDeps {
  runtime: RuntimeAccess;
  policies: PolicyRegistry;
  feeds: RuntimeFeeds;
  gateway: Gateway;
  models: Models;
  hosts: AgentHosts;
  store: Store;
}

interface ChairOptions {
  reporter: Reporter;
  /** Stops the chair, once the calls in progress are recorded. */
  signal: AbortSignal;
  onOutput: (seat: string, text: string) => void;
}

/**
 * Takes a panel from its open session to the Commitment, or to the request for a review. Throws if
 * the panel reaches neither.
 */
export async function chairPanel(
  deps: ChairDeps,
  header: ScenarioHeader,
  panel: PanelDefinition,
  options: ChairOptions,
): Promise<void> {
  const stop = new AbortController();
  const stopped = stop.signal;
  setMaxListeners(0, stopped);
  const opened: OpenSeat[] = [];
  function openSeat(participantId: string): OpenSeat {
    stopped.throwIfAborted();
    const seat = { participantId, agentRef: participantId, allowedModels: true };
    opened.push(deps.gateway.openSeat(header, seat));
    return opened.at(-1)!;
  }
  stopAfterDraining(options.signal, () => opened.map(({ calls }) => calls), stop);

  const { session, ended } = await waitForSession(deps, header, stop);

  const send: SendMessage = (step, message) =>
    retry(() => sendStep(deps.runtime, header, step, message), {
      signal: stopped,
      // A suspended session refuses messages. One that has ended also aborts `stopped`.
      isRetryable: (error) =>
        !stopped.aborted && (isTransient(error) || isRefusal(error, 'SESSION_NOT_OPEN')),
    });

  async function decideAndCommit(): Promise<void> {
    // A seat of rules answers at once, and its event must not precede the session's.
    if (session) await reportSession({ ...deps, reporter: options.reporter }, session);
    const counted = await decide(deps, header, panel, { ...options, stopped, openSeat });
    const { review } = panel;
    const needsReview = review !== undefined && isReviewDue(header, review, counted);
    if (needsReview && !isTrial(header))
      return requestReview(reviewRequest(panel, review, counted));

    // Only a result that goes to a review can lack an outcome.
    const result = { ...counted, ...(needsReview && { needsReview }) } as PanelResult;
    const subject = { kind: 'run', id: header.runId };
    options.reporter.add(
      note(PANEL_TALLIED, { type: PANEL_TALLIED, subject, data: { ...result } }),
    );
    // The run must have the result before it has the Commitment, which ends it.
    await options.reporter.flush();
    await putToVote(header, panel, result, send);
  }

  /** The workflow takes over from here. */
  async function requestReview(request: ReviewRequest): Promise<void> {
    options.reporter.add(reviewNote(header.runId, REVIEW_REQUESTED, request));
    await options.reporter.flush();
    // Ends the calls of seats whose answer was not waited for.
    deps.gateway.endRun(header.runId);
  }

  try {
    if (!stopped.aborted) await Promise.race([decideAndCommit(), once(stopped, 'abort')]);
  } catch (error) {
    if (!stopped.aborted && !options.signal.aborted) throw error;
  } finally {
    stop.abort();
    await ended;
    for (const seat of opened) seat.close();
  }
}

type DecideOptions = ChairOptions & { stopped: AbortSignal; openSeat: (seat: string) => OpenSeat };

async function decide(
  deps: ChairDeps,
  header: ScenarioHeader,
  panel: PanelDefinition,
  { reporter, stopped, openSeat, onOutput }: DecideOptions,
): Promise<Recommendation> {
  const { runId } = header;
  const { scenario } = header.plan;
  if (scenario.ruleAnswer) return ruleResult(panel, scenario.ruleAnswer);

  // Under `ask: first`, a restart could count other seats, and so arrive at other fields. The run's
  // id keeps a retry from reusing this step.
  const { calls } = openSeat(CHAIR);
  const step = { name: 'result', input: runId, occurrence: 0 };
  const recorded = await calls.startStep(step);
  if (recorded) return recorded.value as Recommendation;
  // Only the seats' own calls delay a stop.
  calls.failStep(step);

  checkPanelModels(deps.models, panel);
  const guardOf = seatGuards(deps, header, reporter);
  const ask: AskSeat = (seat, { round, peers, dismissed }) => {
    const { question, outcomes } = panel;
    const inputs = inputsSeenBy(seat, scenario.inputs);
    return askSeat(seat, {
      ...deps,
      panel,
      seatCase: { runId, seat: seat.name, question, outcomes, inputs, round, peers },
      mode: isLive(header) ? 'live' : 'sandbox',
      openSeat: () => openSeat(seat.name),
      guard: () => guardOf(seat.name),
      dismissed,
      stopped,
      onOutput: (text) => onOutput(seat.name, text),
      report: (event) => reporter.add(event),
    });
  };
  const deliberation = await holdRounds(panel, ask, (result, round) =>
    reporter.add(answerNote(result, round)),
  );
  for (const { seat, status } of deliberation.seats) {
    if (status === 'absent') reporter.add(seatNote('participant.failed', seat));
  }
  await reporter.flush();
  const canBeReviewed = panel.review !== undefined && !isTrial(header);
  const result = voteResult(panel, deliberation, { canBeReviewed });
  return (await calls.finishStep(step, { value: result })).value as Recommendation;
}

function answerNote(result: SeatResult, round: number): Note {
  const subject = { kind: 'participant', id: result.seat };
  const data = { ...result, participantId: result.seat, round };
  return note(`${SEAT_ANSWERED} ${round} ${result.seat}`, { type: SEAT_ANSWERED, subject, data });
}

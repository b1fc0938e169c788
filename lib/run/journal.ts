import {
  closedExternally,
  REVIEW_EXPIRED,
  sessionExpired,
  suspensionExpired,
  type Ending,
} from './ending';
import type { EventDraft, RunEvent } from './event';
import { JOURNAL_VERSION, journalVersionOf, type RunHeader } from './header';
import { asText } from './json';
import { messageEvents } from './message-events';
import { MODEL_CALL } from './model-usage';
import type { Note, Observation, ObservedMessage, SessionState } from './observation';
import { CHAIR } from './panel/definition';
import { fitsReview, REVIEW_REQUESTED, REVIEW_TIMED_OUT } from './panel/review';
import { dueApprovalRequests } from './people';
import { advanceProgress, approvalShare, initialProgress, type RunProgress } from './progress';
import { endingAfterRevoking, REVOKED } from './revocation';
import { isTerminal } from './status';

/** The state from which a journal resumes, in another execution or from the store. */
export interface JournalPosition {
  progress: RunProgress;
  /** Ids of the latest MACP Signals and notes, which have no sequence number to deduplicate by. */
  recentKeys: string[];
}

/** Well above the backlog of Signals that a retried observer can repeat. */
const MAX_RECENT_KEYS = 5000;

/** Turns observations into numbered events. Observing the same thing twice adds nothing. */
export class Journal {
  readonly events: RunEvent[] = [];
  readonly progress: RunProgress;
  /** The run's journal version. Gate a new event on it: `if (this.version >= 2) this.add(…)`. */
  readonly version: number;
  /** Why the run is being closed. A Commitment that came first still wins. */
  intendedEnding?: Ending;
  private readonly recentKeys: Set<string>;

  constructor(
    readonly header: RunHeader,
    position?: JournalPosition,
  ) {
    this.version = journalVersionOf(header);
    // A plain Error fails the workflow task and not the run, so Temporal retries the task.
    if (this.version > JOURNAL_VERSION) {
      throw new Error(
        `Run ${header.runId} has journal version ${this.version}, and this release supports up ` +
          `to ${JOURNAL_VERSION}. The run waits for a worker of a newer release.`,
      );
    }
    this.progress = position?.progress ?? initialProgress();
    this.recentKeys = new Set(position?.recentKeys);
    if (position) return;
    const { runtime, session } = header.plan.descriptor;
    this.addRunEvent('run.created', header.createdAt, {
      status: 'queued',
      modeName: session.modeName,
      runtimeKind: runtime.kind,
      runtimeVersion: runtime.version,
      sessionId: header.sessionId,
      decisionPrompt: header.plan.scenario?.title,
    });
  }

  get isOver(): boolean {
    return isTerminal(this.progress.status);
  }

  get position(): JournalPosition {
    return { progress: this.progress, recentKeys: [...this.recentKeys] };
  }

  observe(observation: Observation): void {
    if (this.isOver) return;
    this.record(observation);
    for (const request of dueApprovalRequests(this.header, this.progress, observation.at))
      this.add(request);
  }

  private record(observation: Observation): void {
    const { at } = observation;
    switch (observation.kind) {
      case 'admitted':
        return this.start(at);
      case 'session':
        return this.observeSession(observation);
      case 'message':
        return this.observeMessage(observation.message, at);
      case 'ended':
        return this.end(observation.state, at);
      case 'note':
        return this.observeNote(observation);
    }
  }

  private observeNote(note: Note): void {
    const { key, event, at } = note;
    const { progress } = this;
    // A run that is being closed commits nothing, so its review takes no answer.
    const isClosed = this.intendedEnding !== undefined && event.type.startsWith('review.');
    if (isClosed || !fitsReview(progress.review, note) || !this.isNew(key)) return;
    // A run that was suspended just as its review began is now held by the review alone.
    if (event.type === REVIEW_REQUESTED && progress.status === 'suspended')
      this.addRunEvent('run.resumed', at, { status: 'running' });
    this.add({ ...event, ts: at });
    if (event.type === REVOKED)
      this.intendedEnding ??= endingAfterRevoking(progress, event.subject.id);
    if (event.type === REVIEW_TIMED_OUT && !progress.tallied)
      this.intendedEnding ??= REVIEW_EXPIRED;
  }

  private start(at: string): void {
    if (this.progress.status !== 'queued') return;
    const { runtime, session } = this.header.plan.descriptor;
    this.addRunEvent('run.started', at, {
      status: 'starting',
      startedAt: at,
      modeName: session.modeName,
      runtimeKind: runtime.kind,
    });
  }

  private observeSession({ session, policy, at }: Observation & { kind: 'session' }): void {
    if (!this.progress.session) {
      const { scenario } = this.header.plan;
      const boundAt = new Date(session.startedAtUnixMs).toISOString();
      const opened = { ...session, state: 'SESSION_STATE_OPEN' };
      this.start(boundAt);
      this.addSessionEvent('session.bound', boundAt, {
        ...opened,
        policy,
        expectedCommitments: scenario?.commitments?.map((c) => ({ ...c, commitmentId: c.id })),
      });
      for (const participant of session.participants) this.addParticipant(participant, boundAt);
      this.addSessionEvent('session.state.changed', boundAt, opened);
      this.addSessionEvent('session.stream.opened', boundAt, { status: 'opened' });
    }

    // Terminal states are ignored here. `ended` reports them after the session's last messages.
    const known = this.progress.session;
    const suspended = session.state === 'SESSION_STATE_SUSPENDED';
    if (!known || (!suspended && session.state !== 'SESSION_STATE_OPEN')) return;
    // Each resume extends the deadline, so a report with an earlier deadline is stale.
    const moved = session.expiresAtUnixMs - known.expiresAtUnixMs;
    const wasSuspended = known.state === 'SESSION_STATE_SUSPENDED';
    if (moved < 0 || (moved === 0 && (wasSuspended || !suspended))) return;

    this.addSessionEvent('session.state.changed', at, { ...session });
    // A review suspends the session only to stop its TTL. The run stays `running`.
    if (this.progress.review) return;
    if (suspended && !wasSuspended) this.addRunEvent('run.suspended', at, { status: 'suspended' });
    if (!suspended && wasSuspended) this.addRunEvent('run.resumed', at, { status: 'running' });
  }

  private observeMessage(message: ObservedMessage, at: string): void {
    const { sequence, sender } = message;
    if (sequence ? sequence <= this.progress.lastSequence : !this.isNew(message.messageId)) return;

    this.addParticipant(sender, at);
    const { participants } = this.progress;
    const others = participants.map(({ id }) => id).filter((id) => id !== sender);
    const context = { at, sessionId: this.header.sessionId, others, journalVersion: this.version };
    // An agent may also report a call that the gateway made for it.
    const isCounted = this.version >= 2 && this.progress.gatewaySeats?.includes(sender);
    for (const draft of messageEvents(message, context)) {
      if (draft.type === MODEL_CALL && isCounted) continue;
      if (draft.type === 'decision.finalized') {
        const { tallied } = this.progress;
        // Under `otherwise`, the votes were on another outcome.
        const voters = participants.filter(({ id }) => !tallied || id !== CHAIR);
        const confidence = tallied?.basis === 'otherwise' ? undefined : approvalShare(voters);
        Object.assign(draft.data, { confidence }, tallied);
        if (this.version >= 2) this.flagIfUnexpected(draft);
      }
      this.add(draft);
    }
    if (this.progress.decision) this.end('SESSION_STATE_RESOLVED', at);
  }

  private flagIfUnexpected({ data }: EventDraft): void {
    const { expectedDecisionKinds } = this.header.plan.scenario ?? {};
    if (expectedDecisionKinds?.length && !expectedDecisionKinds.includes(data.action as string))
      Object.assign(data, { unexpected: true, expectedDecisionKinds });
  }

  private end(state: SessionState | undefined, at: string): void {
    const { session, decision } = this.progress;
    if (session && state) this.addSessionEvent('session.state.changed', at, { ...session, state });
    if (decision)
      return this.addRunEvent('run.completed', at, { status: 'completed', endedAt: at });

    const { status, code, message } = this.endingIn(state, session?.state);
    this.addRunEvent(`run.${status}`, at, { status, endedAt: at, errorCode: code, error: message });
  }

  private endingIn(state?: SessionState, previous?: SessionState): Ending {
    if (state !== 'SESSION_STATE_EXPIRED') return this.intendedEnding ?? closedExternally(state);
    if (this.version >= 2 && previous === 'SESSION_STATE_SUSPENDED')
      return suspensionExpired(this.header);
    const silent = this.progress.participants.filter(({ messages }) => messages === 0);
    return sessionExpired(
      this.header,
      silent.map(({ id }) => id),
      this.progress.modelWaits,
    );
  }

  private addParticipant(participantId: string, ts: string): void {
    if (this.progress.participants.some(({ id }) => id === participantId)) return;
    const seat = this.header.plan.scenario?.seats.find((s) => s.participantId === participantId);
    this.add({
      ts,
      type: 'participant.seen',
      subject: { kind: 'participant', id: participantId },
      data: { participantId, status: 'idle', role: asText(seat?.role), agentRef: seat?.agentRef },
    });
  }

  private isNew(key: string): boolean {
    if (this.recentKeys.has(key)) return false;
    this.recentKeys.add(key);
    const [oldest] = this.recentKeys;
    if (oldest && this.recentKeys.size > MAX_RECENT_KEYS) this.recentKeys.delete(oldest);
    return true;
  }

  private addRunEvent(type: string, ts: string, data: EventDraft['data']): void {
    const { runId, sessionId, traceId } = this.header;
    const subject = { kind: 'run', id: runId };
    this.add({ ts, type, subject, data: { ...data, runtimeSessionId: sessionId, traceId } });
  }

  private addSessionEvent(type: string, ts: string, data: EventDraft['data']): void {
    const { sessionId } = this.header;
    this.add({
      ts,
      type,
      subject: { kind: 'session', id: sessionId },
      data: { ...data, sessionId },
    });
  }

  private add({ rawType, ts, ...draft }: EventDraft): void {
    const { runId, traceId } = this.header;
    const { lastSeq, lastEventAt = ts } = this.progress;
    const event: RunEvent = {
      id: eventId(runId, lastSeq + 1),
      runId,
      seq: lastSeq + 1,
      // Times come from several machines' clocks; a timeline must not run backwards.
      ts: ts < lastEventAt ? lastEventAt : ts,
      ...draft,
      source: rawType
        ? { kind: 'runtime', name: 'rust-runtime', rawType }
        : { kind: 'macp-control-plane', name: 'convene' },
      trace: { traceId },
    };
    this.events.push(event);
    advanceProgress(this.progress, event);
  }
}

/** A deterministic UUID: the run id, with `seq` XORed into its last 32 bits. */
function eventId(runId: string, seq: number): string {
  const tail = (parseInt(runId.slice(-8), 16) ^ seq) >>> 0;
  return runId.slice(0, -8) + tail.toString(16).padStart(8, '0');
}

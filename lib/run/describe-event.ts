import { formatUsage } from './cost';
import type { RunEvent } from './event';
import { asNumber, asText, asTexts } from './json';
import { MODEL_CALL, MODEL_CALL_FAILED, MODEL_CALL_WAITING } from './model-usage';
import { describeChoice, describeResult } from './panel/describe';
import {
  PANEL_TALLIED,
  SEAT_ANSWERED,
  SEAT_WAITING,
  type PanelResult,
  type SeatResult,
} from './panel/result';
import {
  REVIEW_ANSWERED,
  REVIEW_REMINDED,
  REVIEW_REQUESTED,
  REVIEW_TIMED_OUT,
  type ReviewRequest,
} from './panel/review';

/** A one-line summary of an event. It contains untrusted text, so escape it for display. */
export function describeEvent({ type, subject, data }: RunEvent): string {
  const sender = asText(data.sender);
  const confidence = asNumber(data.confidence);
  const reasons = asTexts(data.reasons).join('; ');
  const line = (...parts: unknown[]): string => asTexts(parts).join(' ');

  switch (type) {
    case 'run.created':
      return line(data.decisionPrompt ?? data.modeName);
    case 'run.failed':
    case 'run.cancelled':
      return line(data.errorCode);
    case 'session.bound':
      return line(data.modeName, 'under', data.policyVersion);
    case 'session.state.changed':
      return line(data.state).replace('SESSION_STATE_', '').toLowerCase();
    case 'message.received':
      return line(data.messageType, 'from', sender);
    case 'proposal.created':
    case 'proposal.updated':
    case 'decision.finalized': {
      const kind = data.action !== data.messageType && data.messageType;
      const confidenceText = data.messageType === 'Evaluation' && `(${confidence?.toFixed(2)})`;
      return line(`${sender}:`, kind, data.action, confidenceText, reasons && `– ${reasons}`);
    }
    case 'approval.requested':
      return line(subject.id, 'is asked for a ballot, until', data.expiresAt);
    case MODEL_CALL: {
      const totalTokens = asNumber(data.totalTokens) ?? 0;
      const usage = formatUsage({ totalTokens, estimatedCostUsd: asNumber(data.estimatedCostUsd) });
      return line(`${sender}:`, data.model, data.reused ? 'reused from an earlier run' : usage);
    }
    case MODEL_CALL_WAITING:
      return line(subject.id, 'is waiting for', data.model, '–', data.reason);
    case MODEL_CALL_FAILED:
      return line(`${sender}:`, data.model, 'failed with', data.errorCode, '–', data.error);
    case SEAT_WAITING:
      return line(subject.id, 'is awaited –', data.reason);
    case SEAT_ANSWERED: {
      const answer = data as unknown as SeatResult;
      return line(`${answer.seat}:`, describeChoice(answer), answer.reason && `– ${answer.reason}`);
    }
    case PANEL_TALLIED: {
      const result = data as unknown as PanelResult;
      return line(describeResult(result), result.reason && `– ${result.reason}`);
    }
    case REVIEW_REQUESTED: {
      const result = describeResult(data as unknown as ReviewRequest);
      return line(`${result}. It waits for a review until`, data.expiresAt);
    }
    case REVIEW_REMINDED:
      return 'Half of the time for the review has passed';
    case REVIEW_ANSWERED:
      return line(data.by, 'chose', data.outcome, data.reason && `– ${asText(data.reason)}`);
    case REVIEW_TIMED_OUT:
      return 'Nobody reviewed the case in time';
    default: {
      const actor = sender ? `${sender}:` : subject.kind === 'participant' && subject.id;
      const { name, tool, label, status, message, detail } = data;
      return line(
        actor,
        name,
        tool,
        label,
        subject.kind === 'session' && status,
        message,
        detail,
        reasons,
      );
    }
  }
}

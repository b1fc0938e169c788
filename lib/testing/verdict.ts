// Compares a test's run with what the test expects.
import canonicalize from 'canonicalize';
import { TOOL_UNAVAILABLE } from '../run/panel/tools';
import type { TestCase } from '../scenario/panels/tests';
import { valueAt } from '../scenario/values';
import type { Trial } from './trial';

export interface Verdict {
  /** `failed`: the run differs from the test or the recording. `error`: it could not finish. */
  status: 'passed' | 'failed' | 'error';
  /** Empty if the test passed. */
  messages: string[];
}

/** Absences that no provider's outage explains. */
const BROKEN_SEAT = [
  'CODE_FAILED',
  'RULE_FAILED',
  'MODEL_NOT_CONFIGURED',
  'INVALID_CONFIG',
  TOOL_UNAVAILABLE,
];

/** `hasReview`: whether the panel has a `review`. */
export function judge(
  test: Pick<TestCase, 'expect' | 'fields' | 'review'>,
  { record, answers, stoppedBecause }: Trial,
  hasReview: boolean,
): Verdict {
  const { decision, status, errorCode, errorMessage } = record;
  if (stoppedBecause) return { status: 'error', messages: [stoppedBecause] };
  if (!decision && errorCode !== 'NO_AGREEMENT') {
    const message = `The run ended as ${status}. ${errorCode ?? ''}: ${errorMessage ?? ''}`;
    return { status: 'error', messages: [errorCode ? message : `The run ended as ${status}.`] };
  }

  // The answers cover every round, and a run with no agreement, which has no decision.
  const broken = answers
    .filter(({ absence }) => BROKEN_SEAT.includes(absence?.errorCode ?? ''))
    .map(({ seat, absence }) => `The seat ${seat} is broken: ${absence?.reason}`);
  if (broken.length > 0) return { status: 'error', messages: [...new Set(broken)] };

  const messages: string[] = [];
  if (test.expect !== undefined && decision?.action !== test.expect) {
    const found = decision ? `the outcome is ${decision.action}` : 'no outcome won';
    messages.push(`Expected ${test.expect}, but ${found}.`);
  } else {
    for (const [name, expected] of Object.entries(test.fields ?? {})) {
      const [wanted, found] = [expected, valueAt(decision?.fields, [name])].map(canonicalize);
      if (found !== wanted)
        messages.push(
          `Expected the field ${name} to be ${wanted}, but it is ${found ?? 'absent'}.`,
        );
    }
  }
  // A trial with no agreement fails where another run would go to its review.
  const isReviewDue = decision ? decision.needsReview === true : hasReview;
  if (test.review !== undefined && test.review !== isReviewDue)
    messages.push(
      isReviewDue ? 'Expected no review, but one is due.' : 'Expected a review, but none is due.',
    );
  return { status: messages.length > 0 ? 'failed' : 'passed', messages };
}

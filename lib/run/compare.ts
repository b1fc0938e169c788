import { z } from 'zod';
import type { RunRecord } from './record';
import type { RunState } from './state';
import { RUN_STATUSES } from './status';

const names = z.array(z.string());
const diffSchema = z.object({ added: names, removed: names, common: names });

const sideSchema = z.object({
  runId: z.string(),
  status: z.enum(RUN_STATUSES),
  modeName: z.string(),
  durationMs: z.number().optional(),
  finalAction: z.string().optional(),
  confidence: z.number().optional(),
});

/** Deltas are right minus left, and `added` is what only the right run has. */
export const comparisonSchema = z.object({
  left: sideSchema,
  right: sideSchema,
  statusMatch: z.boolean(),
  durationDeltaMs: z.number().optional(),
  confidenceDelta: z.number().optional(),
  participantsDiff: diffSchema,
  signalsDiff: diffSchema,
});

export type Comparison = z.infer<typeof comparisonSchema>;

export interface ComparedRun {
  record: RunRecord;
  state: RunState;
}

export function compareRuns(leftRun: ComparedRun, rightRun: ComparedRun): Comparison {
  const [left, right] = [sideOf(leftRun), sideOf(rightRun)];
  const diffOf = (namesIn: (state: RunState) => string[]): Comparison['signalsDiff'] =>
    diff(new Set(namesIn(leftRun.state)), new Set(namesIn(rightRun.state)));
  return {
    left,
    right,
    statusMatch: left.status === right.status,
    durationDeltaMs: delta(left.durationMs, right.durationMs),
    confidenceDelta: delta(left.confidence, right.confidence),
    participantsDiff: diffOf((state) =>
      state.participants.map((participant) => participant.participantId),
    ),
    signalsDiff: diffOf((state) => state.signals.signals.map(({ name }) => name)),
  };
}

function sideOf({ record: { id, status, metadata }, state }: ComparedRun): Comparison['left'] {
  const { modeName, durationMs, finalAction } = metadata;
  const confidence = state.decision.current?.confidence;
  return { runId: id, status, modeName, durationMs, finalAction, confidence };
}

function delta(left?: number, right?: number): number | undefined {
  return left === undefined || right === undefined ? undefined : right - left;
}

function diff(left: Set<string>, right: Set<string>): Comparison['signalsDiff'] {
  return {
    added: [...right].filter((name) => !left.has(name)),
    removed: [...left].filter((name) => !right.has(name)),
    common: [...left].filter((name) => right.has(name)),
  };
}

import { z } from 'zod';
import { knownCostOf } from './cost';
import { decisionSchema } from './decision';
import { descriptorSchema, jsonObjectSchema, requesterSchema, runModeSchema } from './descriptor';
import { isTrial, type RunHeader } from './header';
import { asText } from './json';
import type { RunProgress } from './progress';
import { unpricedCallsSchema, waitingForSchema } from './state';
import { isTerminal, RUN_STATUSES } from './status';
import { waitsOf } from './waiting';

/** A run as it is stored. */
export interface StoredRun {
  header: RunHeader;
  progress: RunProgress;
  archivedAt?: string;
  /** The latest run that retried this one. */
  retriedBy?: string;
}

export function hasEnded({ progress }: StoredRun): boolean {
  return isTerminal(progress.status);
}

const text = z.string().optional();
const amount = z.number().optional();

export const DELIVERY_KINDS = ['action', 'notification', 'webhook'] as const;
export const FAILING_STATUSES = ['retrying', 'failed'] as const;

const failingDeliverySchema = z.object({
  kind: z.enum(DELIVERY_KINDS),
  status: z.enum(FAILING_STATUSES),
  count: z.number().int(),
  webhookId: text,
});

export type FailingDelivery = z.infer<typeof failingDeliverySchema>;

export const runRecordSchema = z.object({
  id: z.string(),
  status: z.enum(RUN_STATUSES),
  mode: runModeSchema,
  runtimeKind: z.string(),
  runtimeVersion: z.string().nullable(),
  runtimeSessionId: z.string(),
  traceId: z.string(),
  idempotencyKey: z.string().nullable(),
  lastEventSeq: z.number().int(),
  sourceKind: z.string().nullable(),
  sourceRef: z.string().nullable(),
  tags: z.array(z.string()),
  metadata: z.object({
    executionRequest: descriptorSchema,
    requester: requesterSchema.optional(),
    scenarioRef: text,
    templateId: text,
    environment: text,
    runLabel: text,
    modeName: z.string(),
    policyHints: jsonObjectSchema.optional(),
    finalAction: text,
    finalConfidence: amount,
    finalReasons: z.array(z.string()).optional(),
    outcomePositive: z.boolean().optional(),
    error: text,
    durationMs: amount,
    eventCount: z.number(),
    signalCount: z.number(),
    decisionCount: z.number(),
    totalTokens: z.number(),
    estimatedCostUsd: amount.describe(
      'Absent if a price is unknown and the other calls cost nothing.',
    ),
    unpricedCalls: unpricedCallsSchema,
    modelCallCount: amount.describe('Answered model calls. Absent if none was counted.'),
    retryOf: text,
    retriedBy: text,
    cloneOf: text,
    forkOf: text,
    trial: z.literal(true).optional().describe('The run only tries its scenario out.'),
    scheduleId: text,
    batchId: text,
  }),
  decision: decisionSchema.optional(),
  waitingFor: waitingForSchema,
  failingDeliveries: z
    .array(failingDeliverySchema)
    .optional()
    .describe('Only in `GET /runs` and `GET /runs/:id`, and absent if nothing is failing.'),
  errorCode: z.string().nullable(),
  errorMessage: z.string().nullable(),
  createdAt: z.string(),
  startedAt: z.string().nullable(),
  endedAt: z.string().nullable(),
  updatedAt: z.string(),
  archivedAt: z.string().nullable(),
});

/** A run as the API shows it. */
export type RunRecord = z.infer<typeof runRecordSchema>;

export function toRunRecord({ header, progress, archivedAt, retriedBy }: StoredRun): RunRecord {
  const { descriptor, scenario } = header.plan;
  const { decision, error, endedAt, counts, usage } = progress;
  const labels = descriptor.session.metadata ?? {};
  const impliedTags = [descriptor.mode === 'sandbox' && 'sandbox', archivedAt && 'archived'];
  const lastEventAt = progress.lastEventAt ?? header.createdAt;
  return {
    id: header.runId,
    status: progress.status,
    mode: descriptor.mode,
    runtimeKind: descriptor.runtime.kind,
    runtimeVersion: descriptor.runtime.version ?? null,
    runtimeSessionId: header.sessionId,
    traceId: header.traceId,
    idempotencyKey: descriptor.execution?.idempotencyKey ?? null,
    lastEventSeq: progress.lastSeq,
    sourceKind: asText(labels.source) ?? null,
    sourceRef: asText(labels.sourceRef) ?? null,
    tags: [
      ...new Set([...(descriptor.execution?.tags ?? []), ...impliedTags.flatMap((t) => t || [])]),
    ],
    metadata: {
      executionRequest: {
        ...descriptor,
        session: { ...descriptor.session, sessionId: header.sessionId },
      },
      requester: descriptor.execution?.requester,
      scenarioRef: asText(labels.scenarioRef),
      templateId: asText(labels.templateId),
      environment: asText(labels.environment),
      runLabel: asText(labels.runLabel),
      modeName: descriptor.session.modeName,
      policyHints: scenario?.policyHints,
      finalAction: decision?.action,
      finalConfidence: decision?.confidence,
      finalReasons: decision?.reasons,
      outcomePositive: decision?.outcomePositive,
      error: progress.status === 'failed' ? error?.message : undefined,
      durationMs: endedAt ? Date.parse(endedAt) - Date.parse(header.createdAt) : undefined,
      eventCount: progress.lastSeq,
      signalCount: counts.signalCount,
      decisionCount: counts.decisionCount,
      totalTokens: usage.totalTokens,
      estimatedCostUsd: knownCostOf(usage),
      unpricedCalls: usage.unpricedCalls ?? 0,
      modelCallCount: progress.modelCallCount,
      ...header.origin,
      trial: isTrial(header) || undefined,
      retriedBy,
    },
    decision,
    waitingFor: waitsOf(progress),
    errorCode: error?.code ?? null,
    errorMessage: error?.message ?? null,
    createdAt: header.createdAt,
    startedAt: progress.startedAt ?? null,
    endedAt: endedAt ?? null,
    updatedAt: archivedAt && archivedAt > lastEventAt ? archivedAt : lastEventAt,
    archivedAt: archivedAt ?? null,
  };
}

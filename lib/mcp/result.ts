// What a tool call answers.
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { decisionSchema } from '../run/decision';
import { describeUnexpected } from '../run/describe-decision';
import { BASIS_LABELS, describeFields } from '../run/panel/describe';
import { runRecordSchema, toRunRecord, type StoredRun } from '../run/record';
import { isTerminal } from '../run/status';
import { waitsOf } from '../run/waiting';
import { GET_RUN } from './wire';

const { status, mode, waitingFor } = runRecordSchema.shape;

export const runResultSchema = z.object({
  runId: z.string(),
  status: status.describe('A run has ended once it is completed, failed or cancelled.'),
  mode,
  scenarioRef: z.string().optional(),
  decision: decisionSchema
    .extend({ outcome: z.string().describe('What was decided.') })
    .optional()
    .describe('Absent until the run has decided.'),
  waitingFor,
  error: z.object({ code: z.string(), message: z.string() }).optional(),
});

type RunResult = z.infer<typeof runResultSchema>;

/** A run that failed or was cancelled is a tool error. One that is under way is not. */
export function runResult(run: StoredRun): CallToolResult {
  const { id, status, mode, metadata, decision, waitingFor } = toRunRecord(run);
  const { error } = run.progress;
  const result: RunResult = {
    runId: id,
    status,
    mode,
    scenarioRef: metadata.scenarioRef,
    decision: decision && { ...decision, outcome: decision.outcome ?? decision.action },
    waitingFor,
    error: error && { code: error.code, message: error.message },
  };
  const summary = isTerminal(status)
    ? describeEnd(result)
    : `${describeProgress(run)}\nIt goes on. Do not start it again: call ${GET_RUN} with this runId.`;
  return {
    isError: isTerminal(status) && status !== 'completed',
    // Some hosts show a model only the text.
    content: [summary, JSON.stringify(result)].map((text) => ({ type: 'text', text })),
    structuredContent: result,
  };
}

export function describeProgress({ header, progress }: StoredRun): string {
  const waits = waitsOf(progress).map(({ kind, participantId, reason }) => {
    if (kind === 'review') return 'It waits for a person to review it.';
    if (kind === 'person') return `It waits for the ballot of a person, ${participantId}.`;
    return `It waits for ${participantId}: ${reason}`;
  });
  return [`Run ${header.runId} has the status ${progress.status}.`, ...waits].join('\n');
}

function describeEnd({ runId, status, mode, decision, error }: RunResult): string {
  const ending = `The ${mode} run ${runId} ${status === 'cancelled' ? 'was cancelled' : status}.`;
  if (error) return `${error.code}: ${error.message}\n${ending}`;
  if (!decision) return ending;
  const { outcome, basis, fields, reasons } = decision;
  const fieldList = describeFields(fields);
  return [
    `Decision: ${outcome}${fieldList && ` (${fieldList})`}${basis ? `, ${BASIS_LABELS[basis]}` : ''}.`,
    ...reasons,
    describeUnexpected(decision),
    ending,
  ]
    .filter(Boolean)
    .join('\n');
}

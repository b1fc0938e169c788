// Prints the run of a panel file: a line for each seat's answer, and then the outcome.
import type { ApiClient, ResponseOf } from '../../api/route-types';
import { formatCost } from '../../lib/run/cost';
import type { Decision } from '../../lib/run/decision';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import { asObject, asText, asTexts } from '../../lib/run/json';
import { MODEL_CALL_WAITING } from '../../lib/run/model-usage';
import type { ModelWait } from '../../lib/run/model-waits';
import {
  describeChoice,
  describeFields,
  describeResult,
  panelResultOf,
  seatAnswerOf,
} from '../../lib/run/panel/describe';
import { reasonInCommitment, SEAT_WAITING, type SeatResult } from '../../lib/run/panel/result';
import { REVIEW_REQUESTED } from '../../lib/run/panel/review';
import type { RunRecord } from '../../lib/run/record';
import { oneLine } from './terminal';

type PanelSummary = NonNullable<NonNullable<ResponseOf<'GET /runs/:id/scenario'>>['panel']>;

/** Undefined unless the run is a panel file's. */
export async function findPanel(client: ApiClient, id: string): Promise<PanelSummary | undefined> {
  return (await client.call('GET /runs/:id/scenario', { params: { id } }))?.panel;
}

export function createPanelPrinter(
  panel: PanelSummary,
  { showWaits = true } = {},
): (event: RunEvent) => void {
  const width = Math.max(...panel.seats.map(({ name }) => name.length));
  const print = (seat: string, text: string): void =>
    console.log(`  ${oneLine(seat).padEnd(width)}  ${oneLine(text)}`);
  let round = 0;

  function printAnswer(answer: SeatResult): void {
    const { seat, model, fields, reason } = answer;
    const fallbacks = panel.seats.find(({ name }) => name === seat)?.models?.slice(1);
    const parts = [
      describeChoice(answer),
      describeFields(fields),
      model && fallbacks?.includes(model) && `from the fallback ${model}`,
    ];
    print(seat, `${parts.filter(Boolean).join(', ')}${reason && ` – ${reason}`}`);
  }

  return (event) => {
    const answer = seatAnswerOf(event);
    if (answer) {
      if (panel.rounds > 1 && answer.round !== round) console.log(`Round ${answer.round}`);
      round = answer.round;
      printAnswer(answer);
    }
    const toolCall = describeToolCall(event);
    if (toolCall) print(String(event.data.sender), toolCall);
    const seats = panelResultOf(event)?.seats ?? [];
    seats.filter(({ status }) => status === 'not-asked').forEach(printAnswer);
    if (showWaits && event.type === REVIEW_REQUESTED) {
      console.log(`\nThe panel: ${oneLine(describeEvent(event))}`);
      console.log(
        `To decide, in another terminal: convene approvals review ${event.runId} OUTCOME`,
      );
    }
    if (showWaits && [MODEL_CALL_WAITING, SEAT_WAITING].includes(event.type)) {
      const { participantId, model, reason } = event.data as unknown as ModelWait;
      print(participantId, `waiting for ${model ?? 'its answer'} – ${reason}`);
    }
  };
}

/** One line for each call, from the event that ends it. */
function describeToolCall({ type, data }: RunEvent): string | undefined {
  const tool = asText(data.tool);
  if (tool && type === 'policy.denied')
    return `was denied ${tool} – ${asTexts(data.reasons).join('; ')}`;
  if (!tool || type !== 'tool.completed') return undefined;
  return `called ${tool}${asObject(data.entry)?.outcome === 'error' ? ', which failed' : ''}`;
}

export function formatPanelResult({ reasons, outcome, basis, fields = {} }: Decision): string {
  const reason = reasonInCommitment(reasons[0] ?? '');
  const lines = [
    `Outcome  ${oneLine(describeResult({ outcome: outcome!, basis: basis! }))}`,
    reason && `Reason   ${oneLine(reason)}`,
    Object.keys(fields).length > 0 && `Fields   ${oneLine(describeFields(fields))}`,
  ];
  return lines.filter(Boolean).join('\n');
}

export function formatPanelCost({ metadata }: RunRecord): string {
  const { modelCallCount = 0, totalTokens } = metadata;
  const calls = `${modelCallCount} model call${modelCallCount === 1 ? '' : 's'}`;
  const usage =
    modelCallCount > 0 ? `${calls}, ${totalTokens.toLocaleString()} tokens` : 'no model calls';
  return `Cost     ${formatCost(metadata)} (${usage})`;
}

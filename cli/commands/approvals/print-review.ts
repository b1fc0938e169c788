import type { Review } from '../../../lib/records/review';
import type { JsonObject } from '../../../lib/run/json';
import { describeChoice, describeFields, describeResult } from '../../../lib/run/panel/describe';
import { oneLine } from '../../output/terminal';

function printSection(heading: string, lines: string[]): void {
  console.log(`\n${oneLine(heading)}`);
  for (const line of lines) console.log(`  ${oneLine(line)}`);
}

const withFields = (text: string, fields: JsonObject = {}): string =>
  Object.keys(fields).length > 0 ? `${text} (${describeFields(fields)})` : text;

export function printInputs(inputs: JsonObject): void {
  const lines = Object.entries(inputs).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
  printSection('Inputs', lines);
}

export function printReview(review: Review): void {
  const { title, question, inputs, panel, outcomes } = review;
  printSection(`${title} (${review.mode})`, [question]);
  printInputs(inputs);
  printSection(`The panel: ${withFields(describeResult(panel), panel.fields)}`, [
    panel.reason,
    ...panel.seats.map(
      (seat) => `${seat.seat}: ${withFields(describeChoice(seat), seat.fields)}. ${seat.reason}`,
    ),
  ]);
  printSection(
    'Outcomes',
    outcomes.map(({ name, description, fields }) => {
      const flags = Object.keys(fields?.properties ?? {}).map((field) => ` --set ${field}=…`);
      return `${name}${flags.join('')}${description ? `: ${description}` : ''}`;
    }),
  );
  console.log(`\n${describeStatus(review)}`);
}

export function describeStatus({ status, answer, expiresAt, onTimeout, runId }: Review): string {
  if (answer) {
    const choice = withFields(answer.outcome, answer.fields);
    return oneLine(`${answer.by} chose ${choice}${answer.reason && ` – ${answer.reason}`}`);
  }
  if (status === 'closed') return 'The run ended before anybody answered.';
  if (status === 'timed_out') return `Nobody answered by ${expiresAt}.`;
  const afterwards = onTimeout ? `the outcome is ${oneLine(onTimeout)}` : 'the run fails';
  return `Open until ${expiresAt}; then ${afterwards}.\nTo decide: convene approvals review ${runId} OUTCOME`;
}

import type { Advice, MeasuredPanel } from '../../../lib/records/scores';
import { formatUsd } from '../../../lib/run/cost';
import { printTable } from '../../output/table';
import { oneLine, printable } from '../../output/terminal';
import { agreementColumns, printLines } from './print-scores';

function describeSeats({ seats }: MeasuredPanel): string {
  return seats.map(({ name, weight }) => (weight === 1 ? name : `${name} ×${weight}`)).join(', ');
}

function describeDeciding({ seats, by, ask }: MeasuredPanel): string {
  return seats.length === 1 ? 'alone' : `${by}, ${ask}`;
}

const isSame = (a: MeasuredPanel, b: MeasuredPanel): boolean =>
  JSON.stringify([a.seats, a.by, a.ask]) === JSON.stringify([b.seats, b.by, b.ask]);

export function printAdvice(advice: Advice, { hasErrorCosts }: { hasErrorCosts: boolean }): void {
  const { rows, panelsTried, costUnit, current, frontier, recommended, withReview, notes } = advice;
  console.log(
    `${panelsTried} panels were tried on ${rows.choosing} rows. ` +
      `These did best for their cost. The figures are from the other ${rows.heldOut} rows.\n`,
  );
  const shown = frontier.some((each) => isSame(each, current)) ? frontier : [...frontier, current];
  printTable(shown, {
    seats: describeSeats,
    decide: describeDeciding,
    ...agreementColumns(({ heldOut }: MeasuredPanel) => heldOut),
    ...(current.heldOut.fields.compared > 0 && {
      'fields right': ({ heldOut: { fields } }: MeasuredPanel) =>
        `${fields.agreed}/${fields.compared}`,
    }),
    ...(hasErrorCosts && {
      '--errors a case': ({ heldOut }: MeasuredPanel) => heldOut.errorCost.toFixed(2),
    }),
    [costUnit === 'usd' ? 'cost a case' : 'answers a case']: ({
      heldOut: { cost },
    }: MeasuredPanel) => (costUnit === 'usd' ? formatUsd(cost) : cost.toFixed(2)),
    '': (panel) =>
      [isSame(panel, current) && 'current', isSame(panel, recommended) && 'recommended']
        .filter(Boolean)
        .join(', '),
  });
  printLines(notes);

  if (recommended.isCurrent) printLines(['Keep the panel: no cheaper one proved as accurate.']);
  else {
    printLines([recommended.againstCurrent.summary, 'To use it, replace these keys in the file:']);
    console.log(`\n${printable(recommended.yaml).trimEnd()}`);
  }
  for (const { by, summary, yaml } of withReview) {
    const cases = by === 'unanimous' ? 'on which the seats disagree' : 'without a majority';
    console.log(
      `\nWith the current seats, and a person for the cases ${cases}: ${oneLine(summary)}.`,
    );
    console.log(`\n${yaml.trimEnd()}`);
  }
}

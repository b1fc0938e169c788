// Asks a panel's seats, round after round, until its way of deciding is satisfied.
import { setMaxListeners } from 'node:events';
import type { Answer, PanelDefinition, SeatDefinition } from '../run/panel/definition';
import type { SeatResult } from '../run/panel/result';
import { isSettled, seatsNeeded, tally, type Tally } from '../run/panel/tally';

/** Resolves with a seat's answer or absence. `dismissed` aborts when it is no longer needed. */
export type AskSeat = (
  seat: SeatDefinition,
  turn: { round: number; peers: Answer[]; dismissed: AbortSignal },
) => Promise<SeatResult>;

export interface Deliberation {
  tally: Tally;
  rounds: number;
  /** Each seat's result in the last round, in the file's order. */
  seats: SeatResult[];
}

type Panel = Pick<PanelDefinition, 'seats' | 'decide'>;
type Results = Map<string, SeatResult>;

export function notAsked({ name }: SeatDefinition): SeatResult {
  return { seat: name, status: 'not-asked', outcome: null, reason: 'Its answer was not needed.' };
}

export async function holdRounds(
  panel: Panel,
  ask: AskSeat,
  onResult: (result: SeatResult, round: number) => void,
): Promise<Deliberation> {
  let seats: SeatResult[] = [];
  for (let round = 1; ; round += 1) {
    const previous = seats;
    const results = await holdRound(
      panel,
      round === panel.decide.rounds,
      (seat, dismissed) => ask(seat, { round, peers: peersOf(seat, previous), dismissed }),
      (result) => onResult(result, round),
    );
    seats = panel.seats.map((seat) => results.get(seat.name) ?? notAsked(seat));
    const counted = tally(panel, results);
    const hasWinner = 'basis' in counted && counted.basis === 'vote';
    if (hasWinner || round === panel.decide.rounds) return { tally: counted, rounds: round, seats };
  }
}

async function holdRound(
  panel: Panel,
  isLastRound: boolean,
  ask: (seat: SeatDefinition, dismissed: AbortSignal) => Promise<SeatResult>,
  onResult: (result: SeatResult) => void,
): Promise<Results> {
  const results: Results = new Map();
  const dismissal = new AbortController();
  setMaxListeners(0, dismissal.signal);
  const endsEarly = panel.decide.ask === 'first';

  const askAll = (seats: SeatDefinition[]): Promise<void> =>
    new Promise((resolve, reject) => {
      const answers = seats.map(async (seat) => {
        const result = await ask(seat, dismissal.signal);
        if (dismissal.signal.aborted) return;
        results.set(seat.name, result);
        onResult(result);
        if (!endsEarly || !isSettled(panel, results, isLastRound)) return;
        dismissal.abort();
        resolve();
      });
      Promise.all(answers).then(() => resolve(), reject);
    });

  if (panel.decide.ask !== 'as-needed') await askAll(panel.seats);
  while (!isSettled(panel, results, isLastRound)) {
    const needed = seatsNeeded(panel, results, isLastRound);
    await askAll(panel.seats.filter(({ name }) => needed.includes(name)));
  }
  return results;
}

function peersOf({ name }: SeatDefinition, previous: SeatResult[]): Answer[] {
  return previous
    .filter(
      ({ seat, status }) => seat !== name && (status === 'answered' || status === 'abstained'),
    )
    .map(({ outcome, confidence, reason, fields }) => ({ outcome, confidence, reason, fields }));
}

// The panels that advice tries: subsets of the seats, ways of deciding, and orders for `as-needed`.
import type { Candidate } from './simulate';

export interface RankedSeat {
  name: string;
  /** As in the file. */
  weight: number;
  cost: number;
}

/** Six seats have 63 subsets. */
export const MAX_COMBINED_SEATS = 6;
/** Four seats have 24 orders. */
const MAX_PERMUTED_SEATS = 4;
/** Enough to break a tie, and too little to outweigh two seats. */
const TIE_BREAKING_WEIGHT = 1.1;

/** `seats` has the most accurate first. Simpler panels come first, so that they win ties. */
export function* candidatesOf(seats: RankedSeat[]): Generator<Candidate> {
  for (const { name } of seats) yield { seats: [{ name, weight: 1 }], by: 'majority', ask: 'all' };
  for (const subset of groupsOf(seats)) {
    const orders = ordersOf(subset).map((order) => order.map(({ name }) => name));
    for (const { by, weights } of waysOfDeciding(subset)) {
      const weighted = (names: string[]): Candidate['seats'] =>
        names.map((name) => ({ name, weight: weights.get(name) ?? 1 }));
      yield { seats: weighted(orders[0]!), by, ask: 'all' };
      for (const order of orders) yield { seats: weighted(order), by, ask: 'as-needed' };
    }
  }
}

/** Of many seats, only the most accurate and the cheapest of the rest are combined. */
function groupsOf(seats: RankedSeat[]): RankedSeat[][] {
  const rest = seats.slice(MAX_COMBINED_SEATS - 1).sort((a, b) => a.cost - b.cost);
  const combined = [...seats.slice(0, MAX_COMBINED_SEATS - 1), ...rest.slice(0, 1)];
  return combined
    .reduce<RankedSeat[][]>((sets, seat) => sets.flatMap((set) => [set, [...set, seat]]), [[]])
    .filter((set) => set.length > 1)
    .sort((a, b) => a.length - b.length);
}

function waysOfDeciding(
  seats: RankedSeat[],
): { by: Candidate['by']; weights: Map<string, number> }[] {
  const equal = new Map<string, number>();
  const asInFile = new Map(seats.map(({ name, weight }) => [name, weight]));
  const hasOwnWeights = new Set(asInFile.values()).size > 1;
  return [
    { by: 'majority', weights: equal },
    { by: 'plurality', weights: equal },
    { by: 'unanimous', weights: equal },
    { by: 'plurality', weights: new Map([[seats[0]!.name, TIE_BREAKING_WEIGHT]]) },
    ...(hasOwnWeights ? (['majority', 'plurality'] as const) : []).map((by) => ({
      by,
      weights: asInFile,
    })),
  ];
}

/** The first order is the given one. */
function ordersOf(seats: RankedSeat[]): RankedSeat[][] {
  if (seats.length > MAX_PERMUTED_SEATS) return [seats, seats.toSorted((a, b) => a.cost - b.cost)];
  if (seats.length <= 1) return [seats];
  return seats.flatMap((seat, index) =>
    ordersOf(seats.toSpliced(index, 1)).map((rest) => [seat, ...rest]),
  );
}

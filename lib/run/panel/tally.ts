// How a panel's answers become an outcome. Nothing here depends on the order of arrival.
import type { JsonObject } from '../json';
import type { DecideSettings } from './definition';
import type { SeatResult } from './result';

export interface Voting {
  seats: { name: string; weight: number }[];
  decide: Pick<DecideSettings, 'by' | 'otherwise' | 'quorum'>;
}

type Vote = Pick<SeatResult, 'status' | 'outcome' | 'fields'>;

/** By seat. A seat without an entry has not answered yet. */
export type Votes = ReadonlyMap<string, Vote>;

export type Tally =
  | { basis: 'vote' | 'otherwise'; outcome: string; fields: JsonObject }
  | { failure: 'NO_AGREEMENT' | 'PANEL_UNAVAILABLE' };

/** Weights have at most three decimals. They are counted in thousandths, so that sums are exact. */
export const wholeWeight = (weight: number): number => Math.round(weight * 1000);

/** More than half of the seats. */
export const defaultQuorum = (seats: number): number => Math.floor(seats / 2) + 1;

/** The outcome of a round. A seat without a vote counts as absent. */
export function tally(panel: Voting, votes: Votes): Tally {
  const count = countVotes(panel, votes);
  const { otherwise, quorum } = panel.decide;
  const decided = (basis: 'vote' | 'otherwise', outcome: string): Tally => {
    const chosen = panel.seats.flatMap(({ name }) => votes.get(name) ?? []);
    const fields = chosen
      .filter((vote) => vote.outcome === outcome)
      .map((vote) => vote.fields ?? {});
    return { basis, outcome, fields: mergeFields(fields) };
  };
  if (leaderWins(panel, count, 0)) return decided('vote', count.leader!);
  if (count.answered < quorum) return { failure: 'PANEL_UNAVAILABLE' };
  return otherwise === undefined ? { failure: 'NO_AGREEMENT' } : decided('otherwise', otherwise);
}

/**
 * Whether the seats that have not answered can no longer change the round's outcome. Before the
 * last round only a winner settles it, since the next round needs every answer.
 */
export function isSettled(panel: Voting, votes: Votes, isLastRound: boolean): boolean {
  const count = countVotes(panel, votes);
  if (count.pending === 0 || leaderWins(panel, count, count.pendingWeight)) return true;
  if (!isLastRound) return false;
  const { by, quorum } = panel.decide;
  const canMeetQuorum = count.answered + count.pending >= quorum;
  const canWin =
    by === 'plurality'
      ? canMeetQuorum
      : reachesBar(by, count.leaderWeight + count.pendingWeight, count.totalWeight);
  return !canWin && (count.answered >= quorum || !canMeetQuorum);
}

/** For `as-needed`: the fewest next seats, in order, whose answers could settle the round. */
export function seatsNeeded(panel: Voting, votes: Votes, isLastRound: boolean): string[] {
  const pending = panel.seats.map(({ name }) => name).filter((name) => !votes.has(name));
  const decisiveVotes: Vote[] = [
    { status: 'answered', outcome: countVotes(panel, votes).leader ?? 'any' },
    { status: 'abstained', outcome: null },
    { status: 'absent', outcome: null },
  ];
  for (let needed = 0; ; needed += 1) {
    const next = pending.slice(0, needed);
    const settles = (vote: Vote): boolean =>
      isSettled(
        panel,
        new Map([...votes, ...next.map((name) => [name, vote] as const)]),
        isLastRound,
      );
    if (decisiveVotes.some(settles)) return next;
  }
}

export interface VoteCount {
  /** The outcome with the most weight. Of several, the one that the earliest seat chose. */
  leader?: string;
  leaderWeight: number;
  runnerUpWeight: number;
  totalWeight: number;
  /** Seats that answered or abstained. */
  answered: number;
  pending: number;
  pendingWeight: number;
}

export function countVotes({ seats }: Pick<Voting, 'seats'>, votes: Votes): VoteCount {
  const weights = new Map<string, number>();
  const count = { totalWeight: 0, answered: 0, pending: 0, pendingWeight: 0 };
  for (const seat of seats) {
    const weight = wholeWeight(seat.weight);
    const vote = votes.get(seat.name);
    count.totalWeight += weight;
    if (!vote) {
      count.pending += 1;
      count.pendingWeight += weight;
    } else if (vote.status === 'answered' || vote.status === 'abstained') {
      count.answered += 1;
      const { outcome } = vote;
      if (outcome !== null) weights.set(outcome, (weights.get(outcome) ?? 0) + weight);
    }
  }
  const [first, second] = [...weights].sort((a, b) => b[1] - a[1]);
  return {
    ...count,
    leader: first?.[0],
    leaderWeight: first?.[1] ?? 0,
    runnerUpWeight: second?.[1] ?? 0,
  };
}

/** Whether the leader wins even if `rivalWeight` more goes to another outcome. A tie is no win. */
function leaderWins({ decide }: Voting, count: VoteCount, rivalWeight: number): boolean {
  if (count.leaderWeight <= count.runnerUpWeight + rivalWeight) return false;
  return decide.by === 'plurality'
    ? count.answered >= decide.quorum
    : reachesBar(decide.by, count.leaderWeight, count.totalWeight);
}

function reachesBar(by: 'majority' | 'unanimous' | number, weight: number, total: number): boolean {
  if (by === 'majority') return 2 * weight > total;
  return weight / total >= (by === 'unanimous' ? 1 : by);
}

/** Each field by itself: the median of numbers, else the commonest value, else the earliest. */
export function mergeFields(answers: JsonObject[]): JsonObject {
  const names = new Set(answers.flatMap((fields) => Object.keys(fields)));
  const valuesOf = (name: string): unknown[] =>
    answers.filter((fields) => Object.hasOwn(fields, name)).map((fields) => fields[name]);
  return Object.fromEntries([...names].map((name) => [name, mergeValues(valuesOf(name))]));
}

function mergeValues(values: unknown[]): unknown {
  if (values.every((value) => typeof value === 'number')) {
    return values.toSorted((a, b) => a - b)[Math.ceil(values.length / 2) - 1];
  }
  const texts = values.map((value) => JSON.stringify(value, withSortedKeys));
  const counts = texts.map((text) => texts.filter((other) => other === text).length);
  return values[counts.indexOf(Math.max(...counts))];
}

function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

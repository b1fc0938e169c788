import canonicalize from 'canonicalize';
import { inputsSeenBy, type CodeSeat } from '../run/panel/definition';
import type { RunPlan, ScenarioPlan } from '../run/plan';

/**
 * Whether a run may reuse the steps of an earlier one. A panel seat's reply is keyed by the seat and
 * its case, so it is always safe to reuse. A step that an agent or a seat's code takes is keyed only
 * by its name and arguments, so its owner must be given what it was given before.
 */
export function canReuseSteps(original: RunPlan, changed: RunPlan): boolean {
  const [before, after] = [original.scenario, changed.scenario];
  if (!before?.panel || !after?.panel) return givenToAgents(original) === givenToAgents(changed);
  return after.panel.seats.every((seat) => {
    if (seat.kind !== 'code') return true;
    const earlier = before.panel!.seats.find(({ name }) => name === seat.name);
    return earlier?.kind === 'code' && givenToCode(earlier, before) === givenToCode(seat, after);
  });
}

function givenToAgents({ scenario, descriptor }: RunPlan): string | undefined {
  return canonicalize([scenario, descriptor.session]);
}

/** Everything that a code seat's steps may depend on, as canonical JSON. */
function givenToCode(seat: CodeSeat, { panel, inputs }: ScenarioPlan): string | undefined {
  const { question, outcomes, seats, decide } = panel!;
  // In a debate it also reads the other seats' answers.
  const peers = decide.rounds > 1 && { seats, inputs };
  return canonicalize({
    file: seat.file,
    question,
    outcomes,
    inputs: inputsSeenBy(seat, inputs),
    peers,
  });
}

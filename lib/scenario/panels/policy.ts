import { createHash } from 'node:crypto';
import { CHAIR, type PanelDefinition } from '../../run/panel/definition';
import { wholeWeight } from '../../run/panel/tally';
import type { Policy } from '../policies';

/**
 * The policy under which the runtime checks a panel's vote. The runtime counts only the votes cast,
 * so it enforces the bar among those, and the chair enforces it among all seats. The chair votes
 * only when the seats' votes cannot support the Commitment (`lib/panel/vote.ts`).
 */
export function policyFor({ seats, outcomes, decide: { by } }: PanelDefinition): Policy {
  const shares = { majority: 0.5, unanimous: 1, plurality: 1 / outcomes.length };
  const voters = [...seats, { name: CHAIR, weight: 1 }];
  const scale = voters.every(({ weight }) => Number.isInteger(weight)) ? Number : wholeWeight;
  const rules = {
    voting: {
      algorithm: 'weighted',
      threshold: typeof by === 'number' ? by : shares[by],
      weights: Object.fromEntries(voters.map(({ name, weight }) => [name, scale(weight)])),
    },
    commitment: { authority: 'initiator_only', allow_decline_over_approval: true },
  };
  const hash = createHash('sha256').update(JSON.stringify(rules)).digest('hex').slice(0, 16);
  return {
    // Named by its rules, so that an edit of the panel never changes a registered policy.
    policyId: `policy.panel.${hash}`,
    mode: 'macp.mode.decision.v1',
    description: "A panel's seats vote on the leading outcome, by weight",
    schemaVersion: 3,
    rules,
  };
}

import { z } from 'zod';
import { runAgent } from '../../sdk/node';

const releaseSchema = z.object({
  failingTests: z.number(),
  criticalVulnerabilities: z.number(),
  hasRollbackPlan: z.boolean(),
});
const roleSchema = z.enum(['quality', 'security', 'reliability']);

type Review = (release: z.infer<typeof releaseSchema>) => { passes: boolean; reason: string };

const REVIEWS: Record<z.infer<typeof roleSchema>, Review> = {
  quality: ({ failingTests }) => ({
    passes: failingTests === 0,
    reason: `Failing tests: ${failingTests}.`,
  }),
  security: ({ criticalVulnerabilities }) => ({
    passes: criticalVulnerabilities === 0,
    reason: `Critical vulnerabilities: ${criticalVulnerabilities}.`,
  }),
  reliability: ({ hasRollbackPlan }) => ({
    passes: hasRollbackPlan,
    reason: `There is ${hasRollbackPlan ? 'a' : 'no'} rollback plan.`,
  }),
};

runAgent({
  mode: 'macp.mode.quorum.v1',
  async onMessage({ type, payload }, session) {
    if (type !== 'ApprovalRequest') return;
    const review = REVIEWS[roleSchema.parse(session.metadata.role)];
    const { passes, reason } = review(releaseSchema.parse(session.context));
    await session.send(passes ? 'Approve' : 'Reject', { requestId: payload.requestId, reason });
  },
});

// Joins __FRAMEWORK__ to Convene's Node kit. It counts against the size budget.
import { runAgent, type Session } from 'macp-convene/agent';

type Decision = 'macp.mode.decision.v1';

export interface Assessment {
  recommendation: 'APPROVE' | 'REVIEW' | 'REJECT' | 'BLOCK';
  /** From 0 to 1. */
  confidence: number;
  reason: string;
}

/** `stopped` aborts when the run ends. Hand it to slow work. */
type Assess = (
  inputs: Record<string, unknown>,
  stopped: AbortSignal,
) => Assessment | Promise<Assessment>;

/** Evaluates each run's proposal with `assess`, and votes as it has evaluated. */
export function serveSpecialist(assess: Assess): void {
  runAgent<Decision>({
    mode: 'macp.mode.decision.v1',
    async onMessage({ type, payload }, session) {
      if (type === 'Proposal') {
        const assessment = await assess(session.context, session.stopped);
        await session.send('Evaluation', { proposalId: payload.proposalId, ...assessment });
      } else if (type === 'Vote' || (type === 'Evaluation' && allAreHeard(session))) {
        await vote(session);
      }
    },
  });
}

/** The first vote closes evaluation, so it waits for every agent that is going to evaluate. */
function allAreHeard(session: Session<Decision>): boolean {
  const { panel, initiator_id } = session.metadata;
  const heard = session.messages('Evaluation').map(({ sender }) => sender);
  return panel
    .filter(({ kind }) => kind !== 'human')
    .filter(
      (seat) => seat.message_types?.includes('Evaluation') ?? seat.participant_id !== initiator_id,
    )
    .every((seat) => heard.includes(seat.participant_id));
}

/** The kit sends a vote once, however often this is called. */
async function vote(session: Session<Decision>): Promise<void> {
  const own = session.messages('Evaluation').find(({ sender }) => sender === session.me)?.payload;
  await session.send('Vote', {
    proposalId: session.messages('Proposal')[0]?.payload.proposalId,
    vote: own ? (own.recommendation === 'APPROVE' ? 'APPROVE' : 'REJECT') : 'ABSTAIN',
    reason: own?.reason ?? 'Voting began before this agent had evaluated.',
  });
}

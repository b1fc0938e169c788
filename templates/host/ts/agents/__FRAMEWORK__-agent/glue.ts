// Connects __FRAMEWORK__ to Convene's Node kit. The conformance test limits this file's length.
import { runAgent, type Session } from 'macp-convene/agent';

type DecisionMode = 'macp.mode.decision.v1';

const RECOMMENDATIONS = ['APPROVE', 'REVIEW', 'REJECT', 'BLOCK'] as const;

export interface Assessment {
  recommendation: (typeof RECOMMENDATIONS)[number];
  /** From 0 to 1. */
  confidence: number;
  reason: string;
}

/** Checks a model's answer. `model.ask` shows the model an error's message, and asks once more. */
export function parseAssessment(answer: Record<string, unknown>): Assessment {
  const { confidence, reason } = answer;
  const recommendation = RECOMMENDATIONS.find((each) => each === answer.recommendation);
  if (!recommendation)
    throw new Error(`"recommendation" must be one of ${RECOMMENDATIONS.join(', ')}`);
  if (typeof confidence !== 'number' || confidence < 0 || confidence > 1)
    throw new Error('"confidence" must be a number from 0 to 1');
  if (typeof reason !== 'string') throw new Error('"reason" must be text');
  return { recommendation, confidence, reason };
}

/** `session.stopped` aborts when the run ends. Pass it to long-running calls. */
type Assess = (
  inputs: Record<string, unknown>,
  session: Session<DecisionMode>,
) => Assessment | Promise<Assessment>;

/** Evaluates each run's proposal with `assess`, then votes according to the evaluation. */
export function serveSpecialist(assess: Assess): void {
  runAgent<DecisionMode>({
    mode: 'macp.mode.decision.v1',
    async onMessage({ type, payload }, session) {
      if (type === 'Proposal') {
        // A restarted agent sees the Proposal again, and gets the recorded assessment.
        const assessment = await session.step('assess', () => assess(session.context, session));
        await session.send('Evaluation', { proposalId: payload.proposalId, ...assessment });
      } else if (type === 'Vote' || (type === 'Evaluation' && allHaveEvaluated(session))) {
        await vote(session);
      }
    },
  });
}

/** The runtime rejects evaluations after the first vote, so voting waits for every evaluator. */
function allHaveEvaluated(session: Session<DecisionMode>): boolean {
  const { panel, initiator_id } = session.metadata;
  const evaluated = session.messages('Evaluation').map(({ sender }) => sender);
  return panel
    .filter(({ kind }) => kind !== 'human')
    .filter(
      (seat) => seat.message_types?.includes('Evaluation') ?? seat.participant_id !== initiator_id,
    )
    .every((seat) => evaluated.includes(seat.participant_id));
}

/** Safe to call repeatedly: the kit sends the vote only once. */
async function vote(session: Session<DecisionMode>): Promise<void> {
  const own = session.messages('Evaluation').find(({ sender }) => sender === session.me)?.payload;
  await session.send('Vote', {
    proposalId: session.messages('Proposal')[0]?.payload.proposalId,
    vote: own ? (own.recommendation === 'APPROVE' ? 'APPROVE' : 'REJECT') : 'ABSTAIN',
    reason: own?.reason ?? 'Voting began before this agent had evaluated.',
  });
}

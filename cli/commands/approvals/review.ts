import { gatherInputs } from '../../../lib/scenario/inputs/parse';
import { ConveneError } from '../../../lib/util/errors';
import { printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';
import { describeStatus, printReview } from './print-review';

export interface ReviewOptions {
  set?: string[];
  reason?: string;
  json?: boolean;
}

const NOT_YET_RECORDED =
  'The answer was sent, but no worker has recorded it yet. It counts unless another came first.';

export async function review(
  id: string,
  outcome: string | undefined,
  { set = [], reason, json }: ReviewOptions,
): Promise<void> {
  if (outcome === undefined && (set.length > 0 || reason !== undefined))
    throw new ConveneError('VALIDATION_ERROR', 'Name the outcome that you choose, after the run.');
  const { client, run } = await resolveRun(id);
  const asked = await client.getReview(run.id);
  if (outcome === undefined) return json ? printJson(asked) : printReview(asked);

  const schema = asked.outcomes.find(({ name }) => name === outcome)?.fields ?? {};
  const fields = gatherInputs(schema, undefined, set);
  const answered = await client.answerReview(run.id, { outcome, fields, reason });
  if (json) printJson(answered);
  else console.log(answered.answer ? describeStatus(answered) : NOT_YET_RECORDED);
}

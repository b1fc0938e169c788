// One attempt to deliver an action or a notification.
import type { Config } from '../config';
import type { Logger } from '../config/log';
import { projectVariables } from '../config/project-env';
import type { DispatcherFor } from '../models/proxy';
import { prepareNotification } from '../notifications';
import type { ActionStatus } from '../records/action';
import { trackSecrets } from '../remote/secrets';
import { splitUrl } from '../remote/variables';
import type { StoredRun } from '../run/record';
import {
  contentOf,
  findActionRow,
  logActionAttempt,
  pinContent,
  type ActionRow,
} from '../store/actions';
import { findRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { AttemptResult, RetryPlan } from '../temporal/contract';
import { isConveneError, messageOf } from '../util/errors';
import { shorten } from '../util/text';
import { readTopic, renderContent } from './content';
import { post, type SendResult } from './post';
import { resolveRequest } from './resolve';

interface AttemptDeps {
  config: Config;
  log: Logger;
  store: Store;
  dispatcherFor: DispatcherFor;
}

/** Must stay below the activity's timeout, in workflows/deliver-action.ts. */
const RESPONSE_TIMEOUT_MS = 20_000;
const MAX_ERROR_CHARS = 1000;

/**
 * Tries once, and logs the result. It takes only the id, so that no content or secret enters
 * Temporal's history. Without `retry`, this attempt is the last.
 */
export async function attemptAction(
  deps: AttemptDeps,
  actionId: string,
  retry?: RetryPlan | null,
): Promise<AttemptResult<ActionStatus>> {
  const { store, log } = deps;
  const row = await findActionRow(store, actionId);
  const run = row && (await findRun(store, row.run_id));
  if (!run) return { status: 'skipped' };
  if (row.status !== 'pending') return { status: row.status };

  const startedAt = Date.now();
  const { error, isTransient, retryAfterMs = 0, response } = await pinAndSend(deps, run, row);
  const retryInMs =
    isTransient && retry
      ? Math.min(Math.max(retry.delayMs, retryAfterMs), retry.remainingMs)
      : undefined;
  const statusOnFailure = retryInMs === undefined ? 'failed' : 'pending';
  const status = error === undefined ? 'delivered' : statusOnFailure;
  const timing = { at: new Date(startedAt).toISOString(), durationMs: Date.now() - startedAt };
  const attempt = { ...timing, statusCode: response?.statusCode, error };
  await logActionAttempt(store, row, { attempt, response, status, retryInMs });

  const fields = { runId: row.run_id, actionId, error, retryInMs };
  if (status === 'delivered') log.info(fields, `${row.kind} delivered`);
  else if (status === 'failed') log.error(fields, `${row.kind} failed`);
  else log.warn(fields, `${row.kind} failed; will try again`);
  return { status, retryInMs };
}

async function pinAndSend(deps: AttemptDeps, run: StoredRun, row: ActionRow): Promise<SendResult> {
  const { store } = deps;
  if (row.content === null) {
    const { error, ...content } = await renderContent(store, run, row);
    if (error !== undefined) return { error: shorten(error, MAX_ERROR_CHARS) };
    await pinContent(store, row.id, content);
    return pinAndSend(deps, run, (await findActionRow(store, row.id))!);
  }

  const secrets = trackSecrets(projectVariables());
  const quote = (text: string): string => shorten(secrets.mask(text), MAX_ERROR_CHARS);
  const signal = AbortSignal.timeout(RESPONSE_TIMEOUT_MS);
  const options = { dispatcherFor: deps.dispatcherFor, secrets, signal };
  try {
    const { variables } = secrets;
    const { request } = contentOf(store, row)!;
    if (request) return await post(resolveRequest(request, variables), options);

    const opts = { id: row.id, variables };
    const topic = await readTopic(store, run, row);
    const prepared = prepareNotification(deps.config, run, row.position, topic, opts);
    if (prepared.kind === 'slack') {
      const { url, body } = prepared;
      // The link in the message opens the case without a key.
      for (const secret of [url, ...(body.match(/https?:\/\/[^\s"|>]+/g) ?? [])])
        secrets.add(secret);
      return await post({ ...splitUrl(url, "Slack's webhook"), headers: {}, body }, options);
    }
    const { outcome, detail } = await prepared.send(signal);
    return outcome === 'delivered'
      ? { response: { body: quote(detail), truncated: false } }
      : { error: quote(detail), isTransient: outcome === 'transient' };
  } catch (error) {
    // If it were thrown, Temporal would store it unmasked, and retry it unseen.
    return { error: quote(messageOf(error)), isTransient: !isConveneError(error) };
  }
}

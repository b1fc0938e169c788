import { randomUUID } from 'node:crypto';
import type { Artifact } from '../lib/run/artifact';
import type { Services } from '../lib/services';
import { saveArtifacts } from '../lib/store/runs/artifacts';
import { isConveneError } from '../lib/util/errors';
import { retry } from '../lib/util/retry';

/** Short, because the panel's slot is held meanwhile, and a stopping worker waits for it. */
const OUTAGE_WAIT_MS = 10_000;

interface AgentOutput {
  participantId: string;
  output: string;
  attempts: number;
}

/** Stores what the agents printed. A failure is only logged, since the run does not depend on it. */
export async function saveOutputs(
  { store, log }: Services,
  runId: string,
  outputs: AgentOutput[],
): Promise<void> {
  const artifacts = outputs
    .filter(({ output }) => output !== '')
    .map(({ participantId, output, attempts }): Artifact => ({
      id: randomUUID(),
      runId,
      kind: 'log',
      label: `Output of ${participantId}`,
      uri: null,
      inline: { participantId, attempts, text: output },
      createdAt: new Date().toISOString(),
    }));
  const deadline = Date.now() + OUTAGE_WAIT_MS;
  const isRetryable = (error: unknown): boolean =>
    isConveneError(error, 'DATABASE_UNAVAILABLE') && Date.now() < deadline;
  await retry(() => saveArtifacts(store, artifacts), { isRetryable }).catch((err: unknown) =>
    log.warn({ err, runId }, "could not keep the agents' output"),
  );
}

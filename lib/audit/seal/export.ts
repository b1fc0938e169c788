// What an export of a sealed run takes from its stored seal.
import type { ModelCall } from '../../records/model-call';
import type { RunHeader } from '../../run/header';
import { exportedHeader, hashCall, withoutPrompts } from '../../session/seal/parts';
import type { StoredSeal } from '../../store/runs/seals';
import type { ExportedCall, ExportedSeal } from '../export-bundle';

export function exportedSeal(
  { seal, ballots }: StoredSeal,
  header: RunHeader,
  withContent: boolean,
): ExportedSeal {
  const shown = exportedHeader(header);
  return {
    seal,
    ballots,
    header: withContent ? shown : withoutPrompts(shown),
    hidePrompts: !withContent,
  };
}

/** Yields the calls as they were sealed, and marks those that were stored after the seal. */
export async function* exportedCalls(
  calls: AsyncIterable<ModelCall>,
  stored: StoredSeal | undefined,
  withContent: boolean,
): AsyncGenerator<ExportedCall> {
  const sealed = new Map(stored?.seal.modelCalls.map(({ id, summary }) => [id, summary]));
  const failed = new Map(stored?.failedCalls.map((call) => [call.id, call]));
  for await (const call of calls) {
    const earlier = failed.get(call.id);
    // A later attempt at a failed call takes its row.
    const wasReplaced = earlier && hashCall(call).summary !== sealed.get(call.id);
    if (wasReplaced) {
      const { request, reply, ...summary } = earlier;
      yield { call: withContent ? earlier : summary, isLate: false };
    }
    yield { call, isLate: stored !== undefined && (wasReplaced || !sealed.has(call.id)) };
  }
}

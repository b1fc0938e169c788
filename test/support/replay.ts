import { execFileSync } from 'node:child_process';
import path from 'node:path';
import type { temporal } from '@temporalio/proto';
import { Worker, type InjectedSinks } from '@temporalio/worker';
import { packageRoot } from '../../lib/config/paths';
import type { RunEvent } from '../../lib/run/event';
import { JOURNAL_VERSION } from '../../lib/run/header';
import type { ReplaySinks } from './replay-interceptors';

/** One execution of a workflow. A workflow that continued as new has several. */
export interface RecordedHistory {
  workflowId: string;
  history: temporal.api.history.v1.IHistory;
}

/** Bundles the workflows as the build does, plus the interceptors that {@link replay} needs. */
export function bundleForReplay(): string {
  const options = {
    workflowsPath: path.join(packageRoot, 'workflows/index.ts'),
    workflowInterceptorModules: [path.join(__dirname, 'replay-interceptors.ts')],
  };
  // In a child process, because the bundler uses `import()`, which Jest does not allow.
  const script = `require('@temporalio/worker')
    .bundleWorkflowCode(${JSON.stringify(options)})
    .then(({ code }) => process.stdout.write(code))`;
  return execFileSync(process.execPath, ['-e', script], {
    cwd: packageRoot,
    encoding: 'utf8',
    stdio: 'pipe',
    maxBuffer: Infinity,
  });
}

/** A copy of a bundle with one piece of code replaced, to stand for a later release. */
export function editBundle(code: string, pattern: RegExp, replacement: string): string {
  if (!pattern.test(code)) throw new Error(`The workflow bundle has no match for ${pattern}.`);
  return code.replace(pattern, replacement);
}

/** Matches the statement in the journal that adds `session.stream.opened`. */
export const ADDS_AN_EVENT = /this\.\w+\('session\.stream\.opened'[^;]*;/;

/** A bundle with the next journal version, which has `session.stream.opened` twice. */
export function withNextJournalVersion(code: string): string {
  const next = JOURNAL_VERSION + 1;
  const raised = editBundle(code, /const JOURNAL_VERSION = \d+/, `const JOURNAL_VERSION = ${next}`);
  return editBundle(raised, ADDS_AN_EVENT, `$& if (this.version >= ${next}) $&`);
}

/**
 * Replays histories on a bundle from {@link bundleForReplay}. Returns Temporal's replay errors, and
 * by run id the events that the replayed code would store. Temporal does not check those: a history
 * has the result of each `recordEvents` call, but not its arguments.
 */
export async function replay(
  code: string,
  histories: RecordedHistory[],
): Promise<{ errors: string[]; events: Record<string, RunEvent[]> }> {
  // A set, because a write that is tried again sends the same events twice.
  const written = new Set<string>();
  const sinks: InjectedSinks<ReplaySinks> = {
    replay: { event: { fn: (_, json) => void written.add(json), callDuringReplay: true } },
  };
  const errors: string[] = [];
  const results = Worker.runReplayHistories({ workflowBundle: { code }, sinks }, histories);
  for await (const { error } of results) if (error) errors.push(error.message);

  const events: Record<string, RunEvent[]> = {};
  const all = [...written].map((json) => JSON.parse(json) as RunEvent);
  for (const event of all.sort((a, b) => a.seq - b.seq)) (events[event.runId] ??= []).push(event);
  return { errors, events };
}

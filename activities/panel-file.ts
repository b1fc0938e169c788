import { chairPanel } from '../lib/panel/chair';
import type { PanelDefinition } from '../lib/run/panel/definition';
import { hasEnded } from '../lib/run/record';
import type { ScenarioHeader } from '../lib/session/opening';
import { findRun } from '../lib/store/runs/find';
import { saveOutputs } from './agent-output';
import { runLongActivity } from './long-activity';
import type { WorkerServices } from './worker-services';

/** The `hostAgents` activity for a panel file, whose seats the worker asks itself. */
export async function runPanelFile(
  services: WorkerServices,
  header: ScenarioHeader,
  panel: PanelDefinition,
): Promise<void> {
  const { runId, plan } = header;
  await runLongActivity(services, async ({ reporter, signal }) => {
    // A workflow that was reset schedules this activity again for a run that has ended.
    const stored = await findRun(services.store, runId);
    if (stored && hasEnded(stored)) return;

    // Before the session opens, so that imports use up neither the TTL nor a seat's timeout.
    const codeSeats = panel.seats.filter((seat) => seat.kind === 'code');
    if (!plan.scenario.ruleAnswer)
      await Promise.all(codeSeats.map((seat) => services.hosts.prepareCode(seat)));
    reporter.add({ kind: 'admitted', at: new Date().toISOString() });
    await reporter.flush();

    const saving: Promise<void>[] = [];
    const onOutput = (participantId: string, output: string): void =>
      void saving.push(saveOutputs(services, runId, [{ participantId, output, attempts: 1 }]));
    try {
      await chairPanel(services, header, panel, { reporter, signal, onOutput });
    } finally {
      await Promise.all(saving);
    }
  });
}

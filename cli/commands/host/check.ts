import { loadConfig } from '../../../lib/config';
import { checkAgent, type CheckReport } from '../../../lib/host-check/check-agent';
import { openCheckEnvironment } from '../../../lib/host-check/environment';
import type { ProbeId } from '../../../lib/host-check/probe-titles';
import { readInputsFile } from '../../../lib/scenario/inputs/parse';
import { printable, printJson } from '../../output/terminal';
import { stopSignal } from '../../stop-signal';

export interface CheckCommandOptions {
  scenario?: string;
  template?: string;
  inputs?: string;
  probe?: ProbeId[];
  timeout: number;
  json?: boolean;
}

const LABELS = { passed: 'PASS', failed: 'FAIL', skipped: 'SKIP' };

export async function check(files: string[], options: CheckCommandOptions): Promise<void> {
  const settings = {
    scenarioRef: options.scenario,
    templateId: options.template,
    inputs: options.inputs === undefined ? undefined : readInputsFile(options.inputs),
    only: options.probe,
    timeoutMs: options.timeout * 1000,
  };
  const environment = await openCheckEnvironment(loadConfig(), files);
  const interrupted = stopSignal();
  interrupted.addEventListener(
    'abort',
    () => void environment.stop().finally(() => process.exit(130)),
    {
      once: true,
    },
  );

  const agents: CheckReport[] = [];
  try {
    for (const agent of environment.targetAgents) {
      const report = await checkAgent(environment, agent, settings);
      if (interrupted.aborted) return;
      agents.push(report);
      if (!options.json) printReport(report);
    }
  } finally {
    await environment.stop();
  }
  const ok = agents.every((report) => report.ok);
  if (options.json) printJson({ ok, agents });
  process.exitCode = ok ? 0 : 1;
}

function printReport({ agent, scenarioRef, templateId, probes }: CheckReport): void {
  const template = templateId === 'default' ? '' : ` (${templateId})`;
  const lines = probes.map(
    ({ status, title, detail }) =>
      `  ${LABELS[status]}  ${title}: ${detail.replaceAll('\n', '\n        ')}`,
  );
  console.log(printable([`${agent} in ${scenarioRef}${template}`, ...lines].join('\n')));
}

import { Command } from 'commander';
import { printJson } from '../output/terminal';

export const doctorCommand = new Command('doctor')
  .description('report on each part that a stack needs; exits 1 if one has a problem')
  .option('--json', 'print the findings as JSON')
  .action(async ({ json }: { json?: boolean }) => {
    const { loadConfig } = await import('../../lib/config/index.js');
    const { diagnose } = await import('../../lib/stack/diagnose.js');
    const findings = await diagnose(loadConfig());
    const width = Math.max(...findings.map(({ part }) => part.length)) + 1;
    const lines = findings.map(
      ({ part, status, detail }) => `${status.padEnd(8)} ${part.padEnd(width)} ${detail}`,
    );
    if (json) printJson(findings);
    else console.log(lines.join('\n'));
    if (findings.some(({ status }) => status === 'problem')) process.exitCode = 1;
  });

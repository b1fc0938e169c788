import { execFileSync } from 'node:child_process';

/** The processes started for a single run, found by MACP_RUN_ID in their environment. */
export function agentPids(runId: string): number[] {
  const withEnvironment = process.platform === 'darwin' ? ['-E'] : ['e'];
  const table = execFileSync('ps', ['ax', '-ww', '-o', 'pid=,command=', ...withEnvironment], {
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  const rows = table.split('\n').filter((row) => row.includes(`MACP_RUN_ID=${runId}`));
  return rows.map((row) => parseInt(row));
}

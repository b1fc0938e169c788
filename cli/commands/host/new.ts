import { scaffoldHost, type NewHostInput } from '../../../lib/scaffold/new-host';
import { displayPath } from '../../../lib/scenario/problem';
import { printable, printJson } from '../../output/terminal';

export interface NewHostOptions extends NewHostInput {
  json?: boolean;
}

export function create({ json, ...options }: NewHostOptions): void {
  const host = scaffoldHost(options);
  if (json) return printJson(host);
  const lines = [
    ...host.files.map((file) => `Wrote ${displayPath(file)}`),
    '',
    `Next${options.out === '.' ? '' : `, in ${options.out}`}:`,
    `  convene host check agents/manifests/${host.agentRef}.json`,
    `  convene run ${host.scenarioRef}`,
  ];
  console.log(printable(lines.join('\n')));
}

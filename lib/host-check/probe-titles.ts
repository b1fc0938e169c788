/** Each probe's id and what it expects of an agent, in the order of the report. */
export const PROBE_TITLES = {
  start: 'starts from its bootstrap',
  identity: 'uses its own identity',
  kickoff: 'answers the kickoff',
  late: 'copes with joining late',
  restart: 'does not repeat itself after a restart',
  stop: 'stops when told',
  token: 'leaks no token',
  denial: 'honours a denial',
  obligation: 'honours an obligation',
  revocation: 'honours a revocation',
};

export type ProbeId = keyof typeof PROBE_TITLES;

export const PROBE_IDS = Object.keys(PROBE_TITLES) as ProbeId[];

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import iconv from 'iconv-lite';
import { loadConfig } from '../../lib/config';
import { packageRoot } from '../../lib/config/paths';
import { checkAgent, type CheckOptions } from '../../lib/host-check/check-agent';
import { openCheckEnvironment, type CheckEnvironment } from '../../lib/host-check/environment';
import type { ProbeId } from '../../lib/host-check/probe-titles';
import { startConvene } from '../support/processes';
import { cleanEnvironment } from '../support/stack';

// The gateway's body parser loads its codecs lazily, which Jest refuses between concurrent tests.
iconv.encodingExists('utf8');

/** Each fault of the fixture, and what the probes that it fails must say. */
const FAULTS: Record<string, Partial<Record<ProbeId, RegExp>>> = {
  start: { start: /exited with code 1.*Cannot find config.ini/s },
  identity: {
    identity: /sent Evaluation as "somebody-else", but its seat is "identity"/,
    kickoff: /exited with code 1/,
  },
  kickoff: { kickoff: /exited, and sent no message/ },
  late: { late: /exited, and sent no message/ },
  restart: { restart: /sent Evaluation again/ },
  stop: { stop: /had to be killed/ },
  token: { token: /in its output/ },
  'token-in-message': { token: /in its Evaluation/ },
  guard: {
    denial: /called look_up, which the policy does not permit/,
    obligation: /called look_up without the redaction/,
    revocation: /sent Evaluation after it was revoked/,
  },
};

const folder = mkdtempSync(path.join(tmpdir(), 'convene-faulty-'));
let environment: CheckEnvironment;

function faultyManifest(id: string): string {
  const file = path.join(folder, `${id}.json`);
  const host = {
    args: [path.join(packageRoot, 'test/fixtures/faulty-agent.js')],
    env: { FAULT: id },
  };
  const entrypoint = { type: 'command', value: process.execPath };
  writeFileSync(file, JSON.stringify({ id, name: id, framework: 'custom', entrypoint, host }));
  return file;
}

const check = (id: string, options: Partial<CheckOptions> = {}) =>
  checkAgent(environment, environment.agents.get(id)!, { timeoutMs: 100_000, ...options });

beforeAll(async () => {
  environment = await openCheckEnvironment(
    loadConfig(cleanEnvironment()),
    Object.keys(FAULTS).map(faultyManifest),
  );
});

afterAll(async () => {
  await environment.stop();
  rmSync(folder, { recursive: true });
});

test.concurrent.each(Object.entries(FAULTS))(
  'an agent with the fault "%s" fails the probes for it',
  async (fault, expected) => {
    const { ok, probes } = await check(fault, { only: Object.keys(expected) as ProbeId[] });
    expect(ok).toBe(false);
    expect(probes).toMatchObject(
      Object.entries(expected).map(([probe, detail]) => ({
        probe,
        status: 'failed',
        detail: expect.stringMatching(detail),
      })),
    );
  },
);

test.concurrent.each([
  ['a guarded specialist', 'growth-agent', []],
  ['the initiator of a negotiation', 'buyer-agent', ['denial', 'obligation', 'revocation']],
])('%s passes', async (_, id, skipped) => {
  const { probes } = await check(id);
  expect(probes).toHaveLength(10);
  expect(probes.filter(({ status }) => status !== 'passed')).toMatchObject(
    skipped.map((probe) => ({ probe, status: 'skipped' })),
  );
});

test('a scenario that does not seat the agent is refused', async () => {
  await expect(check('stop', { scenarioRef: 'claims/auto-claim-review@1.0.0' })).rejects.toThrow(
    '"stop" has no seat in claims/auto-claim-review@1.0.0',
  );
});

test('the command prints a line a probe, keeps the token out, and exits 1 on a failure', async () => {
  const args = ['host', 'check', faultyManifest('token'), '--probe', 'kickoff', 'token'];
  const command = startConvene(args, cleanEnvironment(), folder);
  expect(await command.exited).toBe(1);
  expect(command.output().split('\n')).toEqual([
    'token in a plain decision',
    '  PASS  answers the kickoff: sent Evaluation, and the panel decided',
    '  FAIL  leaks no token: wrote its token in its output',
    '',
  ]);
});

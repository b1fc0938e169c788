import type { Agent } from '../manifest/agent-registry';
import type { CheckEnvironment } from './environment';
import * as guard from './guard-probes';
import { openProbeSession, type ProbeSession } from './probe-session';
import { PROBE_IDS, PROBE_TITLES, type ProbeId } from './probe-titles';
import * as probes from './probes';
import { NotApplicable, ProbeFailure, runToDecision, startAndConnect } from './steps';
import { selectScenario, type TargetOptions } from './target';

export interface CheckOptions extends TargetOptions {
  /** How long the agent may take for each step before the probe stops waiting. */
  timeoutMs: number;
  /** The probes to report. Default: all. */
  only?: ProbeId[];
}

interface ProbeResult {
  probe: ProbeId;
  title: string;
  status: 'passed' | 'failed' | 'skipped';
  detail: string;
}

export interface CheckReport {
  agent: string;
  manifest: string;
  scenarioRef: string;
  templateId: string;
  ok: boolean;
  probes: ProbeResult[];
}

/** Runs a baseline session with the agent, then one session per other probe, concurrently. */
export async function checkAgent(
  environment: CheckEnvironment,
  { manifest, file }: Agent,
  { timeoutMs, only = PROBE_IDS, ...targetOptions }: CheckOptions,
): Promise<CheckReport> {
  const target = selectScenario(environment.catalog, manifest, targetOptions);
  const { scenarioRef, templateId, seats } = target.plan.scenario;
  const results = new Map<ProbeId, ProbeResult>();
  const sessions: ProbeSession[] = [];

  async function runProbe(probe: ProbeId, run: () => string | Promise<string>): Promise<boolean> {
    const result = { probe, title: PROBE_TITLES[probe], ...(await probeOutcome(run)) };
    results.set(probe, result);
    return result.status === 'passed';
  }

  async function inSession<T>(
    run: (session: ProbeSession) => Promise<T>,
    policy?: string,
  ): Promise<T> {
    const sessionTarget = policy ? guard.withGuardPolicy(target, policy) : target;
    const session = await openProbeSession(environment, sessionTarget, timeoutMs);
    sessions.push(session);
    try {
      return await run(session);
    } finally {
      await session.close();
    }
  }

  /** Starts the agent as CONVENE_AGENT_START=cold does, so that all its output is captured. */
  async function runBaseline(session: ProbeSession): Promise<ProbeSession> {
    const connecting = startAndConnect(session, { cold: true });
    if (await runProbe('start', () => connecting.then(() => 'called the runtime that it names'))) {
      await session.kickOff();
      await runProbe('kickoff', async () => runToDecision(session, await connecting));
    }
    await runProbe('identity', () => probes.usesOwnIdentity(session));
    return session;
  }

  // Installing and importing can be slow, and must not count toward a step's timeout.
  await environment.hosts.prepare(seats.map(({ agentRef }) => agentRef));
  const baseline = await inSession(runBaseline);

  const answeredKickoff = results.get('kickoff')?.status === 'passed';
  const isGuarded = guard.isGuarded(manifest, baseline);
  const sessionProbes: [ProbeId, (session: ProbeSession) => Promise<string>, policy?: string][] = [
    ['late', probes.joinsLate],
    ['restart', probes.doesNotRepeatItself],
    ['stop', probes.stopsWhenTold],
    ['denial', guard.honoursDenial, guard.DENY_TOOLS_POLICY],
    ['obligation', guard.honoursObligation, guard.REDACT_TOOLS_POLICY],
    [
      'revocation',
      (session) => guard.honoursRevocation(session, environment.runtime),
      guard.DENY_TOOLS_POLICY,
    ],
  ];
  await Promise.all(
    sessionProbes
      .filter(([probe]) => only.includes(probe))
      .map(([probe, run, policy]) =>
        runProbe(probe, () => {
          if (!answeredKickoff) throw new NotApplicable('it must answer the kickoff first');
          if (policy && !isGuarded) throw new NotApplicable('it shows no guard');
          return inSession(run, policy);
        }),
      ),
  );
  await runProbe('token', () => probes.leaksNoToken(sessions));
  if (!results.has('kickoff')) await runProbe('kickoff', skipNotStarted);

  // Failures are reported even if not in `only`: a baseline failure explains the skipped probes.
  const reported = PROBE_IDS.flatMap((probe) => results.get(probe) ?? []).filter(
    ({ probe, status }) => only.includes(probe) || status === 'failed',
  );
  const ok = reported.every(({ status }) => status !== 'failed');
  return { agent: manifest.id, manifest: file, scenarioRef, templateId, ok, probes: reported };
}

function skipNotStarted(): never {
  throw new NotApplicable('it must start first');
}

async function probeOutcome(
  run: () => string | Promise<string>,
): Promise<Pick<ProbeResult, 'status' | 'detail'>> {
  try {
    return { status: 'passed', detail: await run() };
  } catch (error) {
    if (error instanceof ProbeFailure) return { status: 'failed', detail: error.message };
    if (error instanceof NotApplicable) return { status: 'skipped', detail: error.message };
    throw error;
  }
}

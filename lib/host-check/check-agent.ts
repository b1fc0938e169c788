import type { Agent } from '../manifest/agent-registry';
import type { Stage } from './environment';
import * as guard from './guard-probes';
import { openTrial, type Trial } from './probe-session';
import { PROBE_IDS, PROBE_TITLES, type ProbeId } from './probe-titles';
import * as probes from './probes';
import { Fault, join, NotApplicable, playToDecision } from './steps';
import { cast, type CastingWishes } from './target';

export interface CheckOptions extends CastingWishes {
  /** How long the agent may take over each step. */
  patienceMs: number;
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

/** Plays one ordinary session with the agent, then one for each hardship, side by side. */
export async function checkAgent(
  stage: Stage,
  { manifest, file }: Agent,
  { patienceMs, only = PROBE_IDS, ...wishes }: CheckOptions,
): Promise<CheckReport> {
  const casting = cast(stage.catalog, manifest, wishes);
  const { scenarioRef, templateId, seats } = casting.plan.scenario;
  const results = new Map<ProbeId, ProbeResult>();
  const trials: Trial[] = [];

  async function judge(probe: ProbeId, run: () => string | Promise<string>): Promise<boolean> {
    const result = { probe, title: PROBE_TITLES[probe], ...(await verdictOf(run)) };
    results.set(probe, result);
    return result.status === 'passed';
  }

  async function inSession<T>(play: (trial: Trial) => Promise<T>, policy?: string): Promise<T> {
    const given = policy ? guard.underPolicy(casting, policy) : casting;
    const trial = await openTrial(stage, given, patienceMs);
    trials.push(trial);
    try {
      return await play(trial);
    } finally {
      await trial.close();
    }
  }

  /** In a process of its own, whose whole output is seen, as under CONVENE_AGENT_START=cold. */
  async function playOrdinarily(trial: Trial): Promise<Trial> {
    const joining = join(trial, { cold: true });
    if (await judge('start', () => joining.then(() => 'called the runtime that it names'))) {
      await trial.kickOff();
      await judge('kickoff', async () => playToDecision(trial, await joining));
    }
    await judge('identity', () => probes.usesOwnIdentity(trial));
    return trial;
  }

  // Installing and importing can take long, and must not count against a step.
  await stage.hosts.prepare(seats.map(({ agentRef }) => agentRef));
  const ordinary = await inSession(playOrdinarily);

  const takesPart = results.get('kickoff')?.status === 'passed';
  const isGuarded = guard.isGuarded(manifest, ordinary);
  const hardships: [ProbeId, (trial: Trial) => Promise<string>, policy?: string][] = [
    ['late', probes.joinsLate],
    ['restart', probes.doesNotRepeatItself],
    ['stop', probes.stopsWhenTold],
    ['denial', guard.honoursDenial, guard.NO_TOOLS],
    ['obligation', guard.honoursObligation, guard.REDACTED_TOOLS],
    ['revocation', (trial) => guard.honoursRevocation(trial, stage.runtime), guard.NO_TOOLS],
  ];
  await Promise.all(
    hardships
      .filter(([probe]) => only.includes(probe))
      .map(([probe, play, policy]) =>
        judge(probe, () => {
          if (!takesPart) throw new NotApplicable('it must answer the kickoff first');
          if (policy && !isGuarded) throw new NotApplicable('it shows no guard');
          return inSession(play, policy);
        }),
      ),
  );
  await judge('token', () => probes.leaksNoToken(trials));
  if (!results.has('kickoff')) await judge('kickoff', needsStart);

  // A failure in the ordinary session explains what was skipped, so it is never left out.
  const reported = PROBE_IDS.flatMap((probe) => results.get(probe) ?? []).filter(
    ({ probe, status }) => only.includes(probe) || status === 'failed',
  );
  const ok = reported.every(({ status }) => status !== 'failed');
  return { agent: manifest.id, manifest: file, scenarioRef, templateId, ok, probes: reported };
}

function needsStart(): never {
  throw new NotApplicable('it must start first');
}

async function verdictOf(
  run: () => string | Promise<string>,
): Promise<Pick<ProbeResult, 'status' | 'detail'>> {
  try {
    return { status: 'passed', detail: await run() };
  } catch (error) {
    if (error instanceof Fault) return { status: 'failed', detail: error.message };
    if (error instanceof NotApplicable) return { status: 'skipped', detail: error.message };
    throw error;
  }
}

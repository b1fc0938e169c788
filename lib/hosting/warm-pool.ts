import type { Config } from '../config';
import type { Logger } from '../config/log';
import type { HostFolder } from './host-folder';
import type { LaunchPlan } from './launch-plan';
import { sourceStamp } from './source-stamp';
import { WarmHost } from './warm-host';

/** Under load the sources are looked at this often, not once a run. */
const SOURCE_CHECK_MS = 500;
const UPKEEP_MS = 1000;
/** A start that hung stands this long, so that `prepare` and `supervise` do not both sit it out. */
const HUNG_VERDICT_MS = 5000;
/** The fork server's exit code when forking is unavailable, or unsafe after the agent's imports. */
const CANNOT_FORK = 'exited with code 69';

interface Slot {
  plan: LaunchPlan;
  host: WarmHost;
  /** Starts while `host` still serves, so that recycling makes no run wait. */
  successor?: WarmHost;
  /** Until then a host that failed to start is not replaced. */
  verdictUntil: number;
  sources: string;
  sourcesCheckedAt: number;
  usedAt: number;
}

export interface WarmPool {
  /** The current host for a plan, which may be starting, or may have failed to. */
  hostFor(plan: LaunchPlan): WarmHost;
  close(): Promise<void>;
}

/** Keeps one host for each way of launching, and replaces it when it is dead, stale or worn. */
export function createWarmPool(config: Config, folder: HostFolder, log: Logger): WarmPool {
  const slots = new Map<string, Slot>();
  const living = new Set<WarmHost>();
  const upkeep = setInterval(tend, UPKEEP_MS).unref();

  function start(plan: LaunchPlan): WarmHost {
    const host = new WarmHost(plan, folder);
    living.add(host);
    void host.ended.then(() => living.delete(host));
    return host;
  }

  function fill(plan: LaunchPlan): Slot {
    const now = performance.now();
    const sources = sourceStamp(plan.sourceFolder);
    const host = start(plan);
    const slot = { plan, host, verdictUntil: 0, sources, sourcesCheckedAt: now, usedAt: now };
    void host.started.then((start) => {
      if (start.state === 'hung') slot.verdictUntil = performance.now() + HUNG_VERDICT_MS;
      if (start.state !== 'died' || plan.warm !== 'fork' || start.cause !== CANNOT_FORK) return;
      slot.verdictUntil = Infinity;
      const reason = host.output.endOfStderr();
      log.warn({ args: plan.launch.args, reason }, 'This agent gets a new process for every run');
    });
    slots.set(keyOf(plan), slot);
    return slot;
  }

  function empty(slot: Slot): void {
    slots.delete(keyOf(slot.plan));
    slot.host.retire();
    slot.successor?.retire();
  }

  function recycle(slot: Slot): void {
    if (slot.successor || slot.plan.warm !== 'resident') return;
    const successor = (slot.successor = start(slot.plan));
    void successor.started.then(({ state }) => {
      slot.host.retire();
      if (state === 'ready') Object.assign(slot, { host: successor, successor: undefined });
    });
  }

  function wasEdited(slot: Slot, now: number): boolean {
    if (now - slot.sourcesCheckedAt < SOURCE_CHECK_MS) return false;
    slot.sourcesCheckedAt = now;
    return sourceStamp(slot.plan.sourceFolder) !== slot.sources;
  }

  function tend(): void {
    const now = performance.now();
    for (const slot of slots.values()) {
      const { host } = slot;
      if (host.isBusy) slot.usedAt = now;
      if (now - slot.usedAt > config.CONVENE_HOST_IDLE_MS && !host.isStarting) empty(slot);
      else if (host.takesRuns && host.runsServed > 0) {
        if (host.memoryGrowthMb() > config.CONVENE_HOST_MAX_GROWTH_MB) recycle(slot);
      }
    }
  }

  return {
    hostFor(plan) {
      const now = performance.now();
      const slot = slots.get(keyOf(plan));
      if (slot && (slot.host.takesRuns || now < slot.verdictUntil) && !wasEdited(slot, now)) {
        slot.usedAt = now;
        if (slot.host.runsServed >= config.CONVENE_HOST_MAX_RUNS) recycle(slot);
        return slot.host;
      }
      if (slot) empty(slot);
      return fill(plan).host;
    },
    async close() {
      clearInterval(upkeep);
      slots.clear();
      for (const host of living) host.stop();
      await Promise.all([...living].map((host) => host.ended));
    },
  };
}

/** Agents that are launched alike share a host. */
function keyOf(plan: LaunchPlan): string {
  return JSON.stringify([plan.warm, plan.launch]);
}

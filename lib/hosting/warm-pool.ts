import type { Config } from '../config';
import type { Logger } from '../config/log';
import type { HostFolder } from './host-folder';
import type { LaunchPlan } from './launch-plan';
import { hostStamp } from './source-stamp';
import { WarmHost } from './warm-host';

/** The minimum time between checks for source changes, so that they do not run for every run. */
const SOURCE_CHECK_MS = 500;
const MAINTENANCE_INTERVAL_MS = 1000;
/** A startup timeout is cached this long, so `prepare` and `supervise` do not both wait for it. */
const HUNG_RETRY_DELAY_MS = 5000;
/** The fork server's exit code when forking is unavailable, or unsafe after the agent's imports. */
const CANNOT_FORK = 'exited with code 69';

interface Slot {
  plan: LaunchPlan;
  host: WarmHost;
  /** Starts while `host` still serves runs, so that no run waits during recycling. */
  replacement?: WarmHost;
  /** A host that failed to start is not replaced before this `performance.now()` time. */
  retryAt: number;
  sources: string;
  sourcesCheckedAt: number;
  usedAt: number;
}

export interface WarmPool {
  /** The current host for a plan. The host may still be starting, or may have failed to start. */
  hostFor(plan: LaunchPlan): WarmHost;
  close(): Promise<void>;
}

/**
 * Holds one warm host per distinct launch. Replaces a host when it dies, its sources change, or it
 * exceeds the run or memory limit.
 */
export function createWarmPool(config: Config, folder: HostFolder, log: Logger): WarmPool {
  const slots = new Map<string, Slot>();
  const liveHosts = new Set<WarmHost>();
  const maintenanceTimer = setInterval(maintainSlots, MAINTENANCE_INTERVAL_MS).unref();

  function start(plan: LaunchPlan): WarmHost {
    const host = new WarmHost(plan, folder);
    liveHosts.add(host);
    void host.ended.then(() => liveHosts.delete(host));
    return host;
  }

  function createSlot(plan: LaunchPlan): Slot {
    const now = performance.now();
    const sources = hostStamp(plan);
    const host = start(plan);
    const slot = { plan, host, retryAt: 0, sources, sourcesCheckedAt: now, usedAt: now };
    void host.started.then((start) => {
      if (start.state === 'hung') slot.retryAt = performance.now() + HUNG_RETRY_DELAY_MS;
      if (start.state !== 'died' || plan.warm !== 'fork' || start.cause !== CANNOT_FORK) return;
      slot.retryAt = Infinity;
      const reason = host.output.stderrTail();
      log.warn({ args: plan.launch.args, reason }, 'This agent gets a new process for every run');
    });
    slots.set(keyOf(plan), slot);
    return slot;
  }

  function removeSlot(slot: Slot): void {
    slots.delete(keyOf(slot.plan));
    slot.host.retire();
    slot.replacement?.retire();
  }

  function recycle(slot: Slot): void {
    if (slot.replacement || slot.plan.warm !== 'resident') return;
    const replacement = (slot.replacement = start(slot.plan));
    void replacement.started.then(({ state }) => {
      slot.host.retire();
      if (state === 'ready') Object.assign(slot, { host: replacement, replacement: undefined });
    });
  }

  function sourcesChanged(slot: Slot, now: number): boolean {
    if (now - slot.sourcesCheckedAt < SOURCE_CHECK_MS) return false;
    slot.sourcesCheckedAt = now;
    return hostStamp(slot.plan) !== slot.sources;
  }

  function maintainSlots(): void {
    const now = performance.now();
    for (const slot of slots.values()) {
      const { host } = slot;
      if (host.isBusy) slot.usedAt = now;
      if (now - slot.usedAt > config.CONVENE_HOST_IDLE_MS && !host.isStarting) removeSlot(slot);
      else if (host.acceptsRuns && host.runsServed > 0) {
        if (host.memoryGrowthMb() > config.CONVENE_HOST_MAX_GROWTH_MB) recycle(slot);
      }
    }
  }

  return {
    hostFor(plan) {
      const now = performance.now();
      const slot = slots.get(keyOf(plan));
      if (slot && (slot.host.acceptsRuns || now < slot.retryAt) && !sourcesChanged(slot, now)) {
        slot.usedAt = now;
        if (slot.host.runsServed >= config.CONVENE_HOST_MAX_RUNS) recycle(slot);
        return slot.host;
      }
      if (slot) removeSlot(slot);
      return createSlot(plan).host;
    },
    async close() {
      clearInterval(maintenanceTimer);
      slots.clear();
      for (const host of liveHosts) host.stop();
      await Promise.all([...liveHosts].map((host) => host.ended));
    },
  };
}

/** Agents with identical launches share a host. */
function keyOf(plan: LaunchPlan): string {
  return JSON.stringify([plan.warm, plan.launch]);
}

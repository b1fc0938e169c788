// How a process learns of other processes' events: by LISTEN, or by polling where LISTEN hears
// nothing, as behind a pooler in transaction mode.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, QueryResultRow } from 'pg';
import type { Logger } from '../../config/log';
import type { OnChange } from './backend';
import type { Connections } from './postgres-connections';

export const CHANNEL = 'convene_events';
/**
 * A pooler leaves LISTEN in force on one of its server connections, and logs a warning for each
 * notification that arrives there. The probe therefore has a channel of its own.
 */
const PROBE_CHANNEL = 'convene_probe';
const PROBE_WAIT_MS = 2000;
const RECONNECT_DELAY_MS = 500;
const POLL_INTERVAL_MS = 100;

/** Whether a notification sent on one connection reaches another. */
export async function probeNotifications(connections: Connections): Promise<boolean> {
  const listener = await connections.open();
  try {
    const { heard } = await sendProbe(connections, listener);
    return await isInTime(heard);
  } finally {
    await listener.end();
  }
}

/**
 * Polls whenever no connection is known to hear notifications. Skips the announcements that start
 * with `ownPrefix`. Returns a function that stops it.
 */
export function followChanges(
  connections: Connections,
  ownPrefix: string,
  onChange: OnChange,
  log: Logger,
): () => void {
  let stopped = false;
  let listener: Client | undefined;
  let stopPolling: (() => void) | undefined;

  async function listenUntilLost(): Promise<void> {
    const client = (listener = await connections.open());
    if (stopped) return;
    const lost = new Promise<false>((resolve) => {
      client.on('error', () => resolve(false)).once('end', () => resolve(false));
    });
    const { heard } = await sendProbe(connections, client);
    const outcome = Promise.race([heard, lost]);
    void isInTime(outcome).then((inTime) => {
      if (!inTime) log.info('PostgreSQL delivers no notifications here; polling for new events');
    });
    if (!(await outcome)) return;

    client.on('notification', ({ channel, payload = '' }) => {
      if (channel === CHANNEL && !payload.startsWith(ownPrefix))
        onChange(payload.slice(ownPrefix.length));
    });
    await client.query(`listen ${CHANNEL}`);
    stopPolling?.();
    stopPolling = undefined;
    // Events may have been added since the last poll.
    onChange();
    await lost;
  }

  void (async () => {
    while (!stopped) {
      stopPolling ??= pollChanges(connections, onChange);
      await listenUntilLost().catch((err: unknown) => log.debug({ err }, 'cannot listen'));
      void listener?.end();
      await sleep(RECONNECT_DELAY_MS, undefined, { ref: false });
    }
  })();

  return () => {
    stopped = true;
    stopPolling?.();
    void listener?.end();
  };
}

/** `heard` never settles if the probe does not arrive. */
async function sendProbe(
  connections: Connections,
  listener: Client,
): Promise<{ heard: Promise<true> }> {
  const probe = randomUUID();
  const heard = new Promise<true>((resolve) => {
    listener.on('notification', ({ payload }) => payload === probe && resolve(true));
  });
  await listener.query(`listen ${PROBE_CHANNEL}`);
  // From another connection: behind a pooler, a listener may still hear its own notification.
  await query(connections, 'select pg_notify($1, $2)', [PROBE_CHANNEL, probe]);
  return { heard };
}

function isInTime(outcome: Promise<unknown>): Promise<boolean> {
  const timeout = sleep(PROBE_WAIT_MS, false, { ref: false });
  return Promise.race([outcome.then(() => true), timeout]);
}

/** The write lock makes positions visible in order, so reading past the last one misses no event. */
function pollChanges(connections: Connections, onChange: OnChange): () => void {
  let stopped = false;
  let position: number | undefined;

  async function poll(): Promise<void> {
    if (position === undefined) {
      const text = 'select max(position) as last from events';
      const [row] = await query<{ last: number | null }>(connections, text);
      position = row?.last ?? 0;
      if (!stopped) onChange();
      return;
    }
    const text = 'select run_id, max(position) as last from events where position > $1 group by 1';
    const rows = await query<{ run_id: string; last: number }>(connections, text, [position]);
    for (const { run_id, last } of rows) {
      position = Math.max(position, last);
      if (!stopped) onChange(run_id);
    }
  }

  void (async () => {
    while (!stopped) {
      const delayMs = await poll().then(
        () => POLL_INTERVAL_MS,
        () => RECONNECT_DELAY_MS,
      );
      await sleep(delayMs, undefined, { ref: false });
    }
  })();
  return () => void (stopped = true);
}

async function query<Row extends QueryResultRow>(
  connections: Connections,
  text: string,
  values: unknown[] = [],
): Promise<Row[]> {
  const client = await connections.acquire();
  try {
    return (await client.query<Row>(text, values)).rows;
  } finally {
    client.release();
  }
}

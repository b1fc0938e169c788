import { once } from 'node:events';
import { MockActivityEnvironment } from '@temporalio/testing';
import type { ScenarioHeader } from '../../lib/session/opening';
import { withSharedSlots } from '../../workers/panel-slots';

test('a panel waits for a slot with heartbeats, by priority, and can be cancelled meanwhile', async () => {
  const running = new Map<string, () => void>();
  const hostAgents = withSharedSlots(
    2,
    ({ runId }) => new Promise((resolve) => running.set(runId, resolve)),
  );
  function host(runId: string, priorityKey?: number) {
    const env = new MockActivityEnvironment({ heartbeatTimeoutMs: 20, priority: { priorityKey } });
    return { env, done: env.run(hostAgents, { runId } as ScenarioHeader) };
  }
  const [first, second] = [host('first'), host('second', 5)];
  const [row, cancelled, single] = [host('row', 5), host('cancelled'), host('single')];
  await once(single.env, 'heartbeat');
  expect([...running.keys()]).toEqual(['first', 'second']);

  cancelled.env.cancel();
  await expect(cancelled.done).rejects.toThrow('CANCELLED');
  running.get('first')!();
  await Promise.all([first.done, once(row.env, 'heartbeat')]);
  expect([...running.keys()]).toEqual(['first', 'second', 'single']);

  row.env.cancel();
  for (const end of running.values()) end();
  await Promise.allSettled([second.done, single.done, row.done]);
});

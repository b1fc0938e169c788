import { z } from 'zod';
import { runAgent } from '../../sdk/node';
import { latestDayIndex, NO_DAY, WEEK } from '../planner-agent/week';

const calendarsSchema = z.object({ freeDays: z.record(z.string(), z.array(z.string())) });

runAgent({
  mode: 'ext.multi_round.v1',
  async onMessage({ type, sender }, session) {
    const { initiator_id: planner, role } = session.metadata;
    if (type !== 'Contribute' || sender !== planner) return;
    // Do not contribute the same day twice: the runtime rejects a contribution after convergence.
    const suggested = latestDayIndex(planner, session);
    if (latestDayIndex(session.me, session) >= suggested) return;

    const freeDays = calendarsSchema.parse(session.context).freeDays[role] ?? [];
    const value = WEEK.slice(suggested).find((day) => freeDays.includes(day)) ?? NO_DAY;
    await session.send('Contribute', { value });
  },
});

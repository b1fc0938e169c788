import { runAgent } from '../../sdk/node';
import { dayHeldBy, NO_DAY, WEEK } from './week';

runAgent({
  mode: 'ext.multi_round.v1',
  async onMessage({ type }, session) {
    if (type !== 'Contribute') return;
    const suggested = dayHeldBy(session.me, session);
    const held = session.participants.map((participant) => dayHeldBy(participant, session));
    // A round is over when no team is left on an earlier day.
    if (held.some((day) => day < suggested)) return;

    const latest = Math.max(...held);
    const day = WEEK[latest];
    if (latest > suggested) {
      await session.send('Contribute', { value: day });
    } else if (day === NO_DAY) {
      const reason = 'No day this week suits every team.';
      await session.commit({ action: 'window.declined', outcomePositive: false, reason });
    } else {
      const reason = `Every team is free on ${day}.`;
      await session.commit({ action: 'window.selected', outcomePositive: true, reason });
    }
  },
});

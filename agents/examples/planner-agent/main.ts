import { runAgent } from '../../sdk/node';
import { latestDayIndex, NO_DAY, WEEK } from './week';

runAgent({
  mode: 'ext.multi_round.v1',
  async onMessage({ type }, session) {
    if (type !== 'Contribute') return;
    const suggested = latestDayIndex(session.me, session);
    const dayIndexes = session.participants.map((participant) =>
      latestDayIndex(participant, session),
    );
    // Wait until every team has contributed the suggested day or a later day.
    if (dayIndexes.some((day) => day < suggested)) return;

    const latest = Math.max(...dayIndexes);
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

import { runAgent, type Session } from '../../sdk/node';

async function offerToNextDesk(session: Session<'macp.mode.handoff.v1'>): Promise<void> {
  const offers = session.messages('HandoffOffer').map(({ payload }) => payload);
  const asked = [session.me, ...offers.map(({ targetParticipant }) => targetParticipant)];
  const desk = session.participants.find((participant) => !asked.includes(participant));
  if (desk) {
    await session.send('HandoffOffer', {
      handoffId: `to-${desk}`,
      targetParticipant: desk,
      scope: offers[0]?.scope,
      reason: `${asked.at(-1)} declined it.`,
    });
    return;
  }
  const declineReasons = session
    .messages('HandoffDecline')
    .map(({ sender, payload }) => `${sender}: ${payload.reason}`);
  const reason = `The ticket stays with ${session.me}. ${declineReasons.join(' ')}`;
  await session.commit({ action: 'handoff.declined', outcomePositive: false, reason });
}

runAgent({
  mode: 'macp.mode.handoff.v1',
  async onMessage({ type, payload, sender }, session) {
    if (type === 'HandoffOffer') {
      await session.send('HandoffContext', {
        handoffId: payload.handoffId,
        contentType: 'application/json',
        context: session.context,
      });
    } else if (type === 'HandoffAccept') {
      const reason = `${sender} owns the ticket. ${payload.reason}`;
      await session.commit({ action: 'handoff.accepted', outcomePositive: true, reason });
    } else if (type === 'HandoffDecline') {
      await offerToNextDesk(session);
    }
  },
});

import { z } from 'zod';
import { readJson, runAgent } from '../../sdk/node';

const ticketSchema = z.object({ category: z.string(), affectedUsers: z.number() });
const roleSchema = z.enum(['accounts', 'on-call']);

interface DeskScope {
  covers: (ticket: z.infer<typeof ticketSchema>) => boolean;
  description: string;
}

const DESK_SCOPES: Record<z.infer<typeof roleSchema>, DeskScope> = {
  accounts: { description: 'billing questions', covers: ({ category }) => category === 'billing' },
  'on-call': {
    description: 'outages that affect 10 users or more',
    covers: ({ category, affectedUsers }) => category === 'outage' && affectedUsers >= 10,
  },
};

runAgent({
  mode: 'macp.mode.handoff.v1',
  async onMessage({ type, payload }, session) {
    // Respond to an offer only after its HandoffContext, which carries the ticket, has arrived.
    if (type !== 'HandoffContext') return;
    const { handoffId } = payload;
    const offer = session
      .messages('HandoffOffer')
      .find((sent) => sent.payload.handoffId === handoffId);
    if (offer?.payload.targetParticipant !== session.me) return;

    const { covers, description } = DESK_SCOPES[roleSchema.parse(session.metadata.role)];
    if (covers(ticketSchema.parse(readJson(payload.context)))) {
      const reason = `We handle ${description}.`;
      await session.send('HandoffAccept', { handoffId, acceptedBy: session.me, reason });
    } else {
      const reason = `We handle only ${description}.`;
      await session.send('HandoffDecline', { handoffId, declinedBy: session.me, reason });
    }
  },
});

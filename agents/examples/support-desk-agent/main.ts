import { z } from 'zod';
import { readJson, runAgent } from '../../sdk/node';

const ticketSchema = z.object({ category: z.string(), affectedUsers: z.number() });
const roleSchema = z.enum(['accounts', 'on-call']);

interface Remit {
  covers: (ticket: z.infer<typeof ticketSchema>) => boolean;
  description: string;
}

const REMITS: Record<z.infer<typeof roleSchema>, Remit> = {
  accounts: { description: 'billing questions', covers: ({ category }) => category === 'billing' },
  'on-call': {
    description: 'outages that affect 10 users or more',
    covers: ({ category, affectedUsers }) => category === 'outage' && affectedUsers >= 10,
  },
};

runAgent({
  mode: 'macp.mode.handoff.v1',
  async onMessage({ type, payload }, session) {
    // An offer is answered once its details have come.
    if (type !== 'HandoffContext') return;
    const { handoffId } = payload;
    const offer = session
      .messages('HandoffOffer')
      .find((sent) => sent.payload.handoffId === handoffId);
    if (offer?.payload.targetParticipant !== session.me) return;

    const { covers, description } = REMITS[roleSchema.parse(session.metadata.role)];
    if (covers(ticketSchema.parse(readJson(payload.context)))) {
      const reason = `We handle ${description}.`;
      await session.send('HandoffAccept', { handoffId, acceptedBy: session.me, reason });
    } else {
      const reason = `We handle only ${description}.`;
      await session.send('HandoffDecline', { handoffId, declinedBy: session.me, reason });
    }
  },
});

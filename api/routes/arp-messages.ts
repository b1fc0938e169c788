import { z } from 'zod';
import { advanceRequest } from '../../lib/arp/dispatcher';
import { ARP_PATHS } from '../../lib/arp/documents';
import { EnvelopeError, MAX_ENVELOPE_BYTES, MEDIA_TYPE } from '../../lib/arp/envelope';
import { receiveMessage } from '../../lib/arp/inbox';
import { readTextBody } from '../http/body';
import { defineRoutes, route } from '../http/route';
import { toConveneError } from '../middleware/errors';

export const arpMessageRoutes = defineRoutes((services) => [
  route({
    method: 'post',
    path: ARP_PATHS.didcomm,
    summary: "Receive a paired ARP agent's signed message. The response is only a receipt",
    access: 'public',
    status: 200,
    consumes: MEDIA_TYPE,
    response: z.object({ ok: z.literal(true), msg_id: z.string() }),
    async handle({ req, res }) {
      try {
        const compact = await readTextBody(req, res, MAX_ENVELOPE_BYTES);
        const { messageId, requestId } = await receiveMessage(services, compact);
        // A worker would also do this, but up to a second later.
        if (requestId) res.once('close', () => void advanceRequest(services, requestId));
        return { ok: true as const, msg_id: messageId };
      } catch (error) {
        const { status = 500, message } = toConveneError(error) ?? {};
        const refusal = error instanceof EnvelopeError ? error : undefined;
        if (refusal?.isTransient) res.set('retry-after', '1');
        if ([400, 413, 415].includes(status)) {
          const code = refusal?.arpCode ?? 'invalid_envelope';
          res.locals.errorFields = { ok: false, error: { code, message } };
        }
        throw error;
      }
    },
  }),
]);

import { z } from 'zod';
import { ConveneError } from '../../lib/util/errors';
import { defineRoutes, route } from '../http/route';

export const signingKeyRoutes = defineRoutes(({ config, signingKeys }) => {
  return [
    route({
      method: 'get',
      path: '/.well-known/jwks.json',
      summary: "Publish the keys that a runtime checks agents' tokens with",
      access: 'public',
      response: z.object({ keys: z.array(z.record(z.string(), z.unknown())) }),
      handle: () => signingKeys.jwks(),
    }),
    route({
      method: 'post',
      path: '/admin/signing-keys/rotate',
      summary: "Sign agents' tokens with the next key. Tokens already issued stay valid",
      response: z.object({ kid: z.string(), retiredKid: z.string() }),
      async handle({ audit }) {
        if (config.MACP_AUTH_SERVICE_URL) {
          const message = 'Tokens come from MACP_AUTH_SERVICE_URL, so rotate the key there.';
          throw new ConveneError('CONFLICT', message);
        }
        const retiredKid = signingKeys.current().kid;
        const { kid } = signingKeys.rotate();
        await audit('signing-key.rotate', kid, { retiredKid });
        return { kid, retiredKid };
      },
    }),
  ];
});

import { z } from 'zod';
import type { Services } from '../../lib/services';
import { route, type Route } from '../route';

export function healthRoutes({ signingKeys }: Services): Route[] {
  return [
    route({
      method: 'get',
      path: '/healthz',
      summary: 'Say that this process is alive',
      access: 'public',
      answer: z.object({ ok: z.boolean(), service: z.string() }),
      // The name that existing MACP clients look for.
      handle: () => ({ ok: true, service: 'macp-example-service' }),
    }),
    route({
      method: 'get',
      path: '/.well-known/jwks.json',
      summary: "Publish the keys that a runtime checks agents' tokens with",
      access: 'public',
      answer: z.object({ keys: z.array(z.record(z.string(), z.unknown())) }),
      handle: () => signingKeys.jwks(),
    }),
  ];
}

import { z } from 'zod';
import type { Agent } from './agent-registry';

/** An agent as the catalog shows it. */
export const agentProfileSchema = z.object({
  agentRef: z.string(),
  name: z.string(),
  role: z.string(),
  framework: z.string(),
  description: z.string(),
  transportIdentity: z.string(),
  entrypoint: z.string(),
  bootstrapStrategy: z.string(),
  bootstrapMode: z.string(),
  tags: z.array(z.string()),
});

export function agentProfile({ manifest }: Agent): z.infer<typeof agentProfileSchema> {
  return {
    agentRef: manifest.id,
    name: manifest.name,
    role: manifest.macp?.role ?? manifest.id,
    framework: manifest.framework,
    description: manifest.description ?? '',
    transportIdentity: `agent://${manifest.id}`,
    entrypoint: manifest.entrypoint.value,
    bootstrapStrategy: 'external',
    bootstrapMode: 'attached',
    tags: manifest.tags ?? [],
  };
}

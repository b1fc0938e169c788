import { z } from 'zod';
import { checkRuntime, manifestSchema, readManifest, runtimeHealthSchema } from '../health-checks';
import { defineRoutes, route } from '../http/route';

const modeSchema = z.object({
  mode: z.string(),
  modeVersion: z.string(),
  title: z.string(),
  description: z.string(),
  determinismClass: z.string(),
  participantModel: z.string(),
  messageTypes: z.array(z.string()),
  terminalMessageTypes: z.array(z.string()),
  schemaUris: z.record(z.string(), z.string()),
});

const rootSchema = z.object({ uri: z.string(), name: z.string() });

export const runtimeRoutes = defineRoutes((services) => {
  const { client, asObserver } = services.runtime;
  return [
    route({
      method: 'get',
      path: '/runtime/health',
      summary: 'Say whether the runtime answers',
      response: runtimeHealthSchema,
      handle: () => checkRuntime(services),
    }),
    route({
      method: 'get',
      path: '/runtime/manifest',
      summary: "Read the runtime's manifest",
      response: manifestSchema,
      handle: () => readManifest(services),
    }),
    route({
      method: 'get',
      path: '/runtime/modes',
      summary: "List the runtime's modes: the standard ones, then its extensions",
      response: z.array(modeSchema),
      async handle() {
        const lists = await Promise.all([
          client.call('listModes', {}, asObserver),
          client.call('listExtModes', {}, asObserver),
        ]);
        return lists.flatMap(({ modes }) => modes.map((mode) => modeSchema.parse(mode)));
      },
    }),
    route({
      method: 'get',
      path: '/runtime/roots',
      summary: "List the runtime's roots",
      response: z.array(rootSchema),
      async handle() {
        const { roots } = await client.call('listRoots', {}, asObserver);
        return roots.map(({ uri, name }) => ({ uri, name }));
      },
    }),
  ];
});

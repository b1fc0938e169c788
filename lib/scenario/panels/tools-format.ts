// A model seat's `tools`, in the shapes of an `mcpServers` config and their short forms.
import { z } from 'zod';
import { textWithVariables } from '../variables';

const name = z.string().trim().min(1);
const argument = z.string().refine((text) => !text.includes('\0'), 'must not hold a NUL');

export const toolServerSchema = z.object({
  name: name.optional().describe("In a list. Default: the URL's host, or the program's name."),
  type: z.enum(['stdio', 'http', 'streamable-http', 'streamableHttp', 'sse']).optional(),
  command: z
    .union([argument.min(1), z.array(argument).min(1)], 'must be a program, or a list of words')
    .optional()
    .describe('The program of a stdio server.'),
  args: z.array(argument).optional(),
  env: z.record(z.string(), argument).optional().describe('Give a secret as ${NAME}.'),
  cwd: name.optional().describe("Default: the panel file's folder."),
  url: textWithVariables.optional().describe('The endpoint of a Streamable HTTP server.'),
  headers: z.record(z.string(), textWithVariables).optional(),
  allow: z
    .array(name)
    .min(1)
    .optional()
    .describe('The tools to offer, where * stands for any text. Default: all.'),
  allowInSandbox: z
    .array(name)
    .optional()
    .describe('Tools that are marked as having an effect, and may run in sandbox runs and trials.'),
});

export type ToolServerEntry = z.infer<typeof toolServerSchema>;

const server = z.union([z.string(), toolServerSchema]);
const servers = z.record(z.string(), server);
const shapes = z.union([server, z.array(server), servers, z.object({ mcpServers: servers })]);

/** The shapes overlap, so `tools.ts` tells them apart and checks them. Editors get all of them. */
export const toolsSchema = z.unknown().meta({
  description: 'MCP servers: a map by name, a list, or one. A bare URL is an HTTP server.',
  anyOf: z.toJSONSchema(shapes, { target: 'draft-7' }).anyOf,
});

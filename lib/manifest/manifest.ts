import { parse } from 'yaml';
import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';
import { ConveneError, messageOf } from '../util/errors';
import { didYouMean } from '../util/nearest-name';
import { readTextFile } from '../util/text-file';

const MAX_MANIFEST_BYTES = 1024 * 1024;
const MAX_TIMEOUT_MS = 60 * 60 * 1000;

/** The operating system ends an argument or a variable at its first NUL. */
const argument = z.string().refine((value) => !value.includes('\0'), 'must not contain NUL');
const word = argument.min(1);
const words = z.array(word);
const timeout = z.number().int().positive().max(MAX_TIMEOUT_MS);

/** An object that refuses unknown keys, since a misspelt one would be a silent misread. */
function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const known = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `${issue.keys.map((key) => `unknown key "${key}"${didYouMean(key, known)}`).join(', ')}; allowed: ${known.join(', ')}`
        : undefined,
  });
}

export const manifestSchema = section({
  $schema: z.string().optional(),
  id: word.describe('What scenarios call the agent, as `agentRef`.'),
  name: word,
  framework: word.describe(
    'Host adapter: langgraph, langchain, crewai, openai-agents, custom or your own.',
  ),
  version: z.union([z.string(), z.number()]).optional(),
  description: z.string().optional(),
  tags: words.optional(),
  entrypoint: section({
    type: z.enum(['python_file', 'python_module', 'node_file', 'command', 'container']),
    value: word.describe('The file, module or program. Arguments go in `host.args`.'),
  }),
  host: section({
    python: word.optional().describe('Python interpreter. Default: the provisioned one.'),
    node: word.optional().describe('Node binary. Default: the one that runs Convene.'),
    env: z
      .record(z.string().regex(/^[^=\0]+$/), argument)
      .optional()
      .describe("Variables for the agent. `${NAME}` takes a value from the worker's environment."),
    args: z.array(argument).optional(),
    cwd: word.optional().describe("Working folder. Default: the agents folder's parent."),
    requirementsFile: word.optional().describe('Gives the agent a Python environment of its own.'),
    resident: z.boolean().optional().describe('One process serves many runs. Needs an agent kit.'),
    startupTimeoutMs: timeout.optional().describe('Default: 30000.'),
    healthTimeoutMs: timeout
      .optional()
      .describe('A resident process that is blocked this long is replaced. Default: 30000.'),
    install: z.unknown().optional().describe('Accepted for compatibility, and never run.'),
  }).optional(),
  macp: section({
    role: word.optional(),
    supportedMessageTypes: words.optional().describe('The message types that the agent sends.'),
    capabilities: words.optional(),
  }).optional(),
  frameworkConfig: jsonObjectSchema.optional().describe('Handed to the agent in its bootstrap.'),
});

export type Manifest = z.infer<typeof manifestSchema>;

/** Reads a manifest in JSON or YAML. Throws `INVALID_CONFIG` with the file and every problem. */
export function readManifest(file: string): Manifest {
  const text = readTextFile(file, { code: 'INVALID_CONFIG', maxBytes: MAX_MANIFEST_BYTES });
  const parsed = manifestSchema.safeParse(parseDocument(file, text), {
    error: (issue) => (issue.input === undefined ? 'is required' : undefined),
  });
  if (parsed.success) return parsed.data;
  throw invalidManifest(
    file,
    parsed.error.issues.map(({ path, message }) =>
      path.length > 0 ? `${path.join('.')}: ${message}` : message,
    ),
  );
}

export function invalidManifest(file: string, problems: string[]): ConveneError {
  return new ConveneError('INVALID_CONFIG', `${file}: ${problems.join('; ')}`, {
    metadata: { file },
  });
}

/** JSON is read as the YAML that it also is, because `JSON.parse` hides a duplicate key. */
function parseDocument(file: string, text: string): unknown {
  const format = /\.json$/i.test(file) ? 'JSON' : 'YAML';
  const lines = text.split(/\r\n?|\n/);
  const refuse = (reason: string) => invalidManifest(file, [`not valid ${format}: ${reason}`]);
  if (text.trim() === '') throw refuse('the file is empty');
  // YAML would take such a comment for the start of the next key.
  const comment = format === 'JSON' ? lines.findIndex((line) => /^\s*\/[/*]/.test(line)) : -1;
  if (comment !== -1) throw refuse(`line ${comment + 1} is a comment`);
  try {
    return parse(lines.join('\n'), { merge: true, logLevel: 'error' });
  } catch (error) {
    // The parser follows its one-line reason with an excerpt of the file.
    throw refuse(messageOf(error).replace(/:?\n[^]*/, ''));
  }
}

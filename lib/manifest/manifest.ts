import { parse } from 'yaml';
import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';
import { ConveneError, messageOf } from '../util/errors';
import { didYouMean } from '../util/nearest-name';
import { readTextFile } from '../util/text-file';

const MAX_MANIFEST_BYTES = 1024 * 1024;
const MAX_TIMEOUT_MS = 60 * 60 * 1000;

/** The operating system truncates an argument or environment variable at its first NUL. */
const nulFreeString = z.string().refine((value) => !value.includes('\0'), 'must not contain NUL');
const nonEmptyString = nulFreeString.min(1);
const stringList = z.array(nonEmptyString);
const timeout = z.number().int().positive().max(MAX_TIMEOUT_MS);

/** An object schema that rejects unknown keys, so that a misspelt key is not silently ignored. */
function strictSection<Shape extends z.ZodRawShape>(shape: Shape) {
  const known = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `${issue.keys.map((key) => `unknown key "${key}"${didYouMean(key, known)}`).join(', ')}; allowed: ${known.join(', ')}`
        : undefined,
  });
}

export const manifestSchema = strictSection({
  $schema: z.string().optional(),
  id: nonEmptyString.describe('What scenarios call the agent, as `agentRef`.'),
  name: nonEmptyString,
  framework: nonEmptyString.describe(
    'Host adapter: langgraph, langchain, crewai, openai-agents, custom or your own.',
  ),
  version: z.union([z.string(), z.number()]).optional(),
  description: z.string().optional(),
  tags: stringList.optional(),
  entrypoint: strictSection({
    type: z.enum(['python_file', 'python_module', 'node_file', 'command', 'container']),
    value: nonEmptyString.describe('The file, module or program. Arguments go in `host.args`.'),
  }),
  host: strictSection({
    python: nonEmptyString.optional().describe('Python interpreter. Default: the provisioned one.'),
    node: nonEmptyString.optional().describe('Node binary. Default: the one that runs Convene.'),
    env: z
      .record(z.string().regex(/^[^=\0]+$/), nulFreeString)
      .optional()
      .describe("Variables for the agent. `${NAME}` takes a value from the worker's environment."),
    args: z.array(nulFreeString).optional(),
    cwd: nonEmptyString.optional().describe("Working folder. Default: the agents folder's parent."),
    requirementsFile: nonEmptyString
      .optional()
      .describe('Gives the agent a Python environment of its own.'),
    resident: z.boolean().optional().describe('One process serves many runs. Needs an agent kit.'),
    models: z
      .union([z.boolean(), z.array(z.string().min(1))])
      .optional()
      .describe(
        'Points the OpenAI and Anthropic clients at the gateway. `true` allows every model, a list those named. Default: only the `default` provider, through `CONVENE_MODEL_BASE_URL`.',
      ),
    startupTimeoutMs: timeout.optional().describe('Default: 30000.'),
    healthTimeoutMs: timeout
      .optional()
      .describe('A resident process that is blocked this long is replaced. Default: 30000.'),
    install: z.unknown().optional().describe('Accepted for compatibility, and never run.'),
  }).optional(),
  macp: strictSection({
    role: nonEmptyString.optional(),
    supportedMessageTypes: stringList
      .optional()
      .describe('The message types that the agent sends.'),
    capabilities: stringList.optional(),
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

/** JSON is parsed as YAML, its superset, because `JSON.parse` does not report duplicate keys. */
function parseDocument(file: string, text: string): unknown {
  const format = /\.json$/i.test(file) ? 'JSON' : 'YAML';
  const lines = text.split(/\r\n?|\n/);
  const syntaxError = (reason: string) => invalidManifest(file, [`not valid ${format}: ${reason}`]);
  if (text.trim() === '') throw syntaxError('the file is empty');
  // YAML would parse a `//` or `/*` comment as the start of the next key.
  const commentIndex = format === 'JSON' ? lines.findIndex((line) => /^\s*\/[/*]/.test(line)) : -1;
  if (commentIndex !== -1) throw syntaxError(`line ${commentIndex + 1} is a comment`);
  try {
    return parse(lines.join('\n'), { merge: true, logLevel: 'error' });
  } catch (error) {
    // Keep the first line of the parser's message, and drop the file excerpt after it.
    throw syntaxError(messageOf(error).replace(/:?\n[^]*/, ''));
  }
}

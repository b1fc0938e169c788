// Records each tool call as a step. Unlike `session.step`, a tool may return any value.
import { createHash } from 'node:crypto';
import { inspect, isDeepStrictEqual } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { messageOf } from '../../../lib/util/errors';
import type { ToolCall } from './agent';
import { GatewayError } from './gateway';
import { whyNotJson } from './json-values';
import type { Steps } from './steps';

/** Stored, so neither form may change. `v8` is a structured clone, in base64. */
type RecordedResult = { json: string } | { v8: string };

export type RecordTool = (call: ToolCall, run: () => Promise<unknown>) => Promise<unknown>;

export function createToolRecorder(steps: Steps, log: (line: string) => void): RecordTool {
  const warned = new Set<string>();

  return ({ name, args }, run) =>
    steps({
      name,
      input: hashOf(args),
      read,
      async run(step) {
        const result = await run();

        async function handOverUnrecorded(cause: unknown): Promise<unknown> {
          await step.skip();
          if (!warned.has(name)) {
            log(
              `The result of ${name} is not recorded, so a restart calls it again: ${messageOf(cause)}`,
            );
          }
          warned.add(name);
          return result;
        }

        let written: RecordedResult;
        try {
          written = write(result);
        } catch (error) {
          return handOverUnrecorded(error);
        }
        try {
          const first = await step.finish(written);
          return JSON.stringify(first) === JSON.stringify(written) ? result : read(first);
        } catch (error) {
          if (error instanceof GatewayError && error.status === 413)
            return handOverUnrecorded(error);
          throw error;
        }
      },
    });
}

/** Throws if an equal value of the same kind could not be read back. */
function write(result: unknown): RecordedResult {
  const problem = whyNotJson(result);
  if (!problem) return { json: JSON.stringify(result) };
  const bytes = serialize(result);
  // A clone of a class's instance is a plain object.
  if (!isDeepStrictEqual(deserialize(bytes), result)) throw new Error(problem);
  return { v8: bytes.toString('base64') };
}

function read(value: unknown): unknown {
  const recorded = value as RecordedResult;
  return 'json' in recorded
    ? JSON.parse(recorded.json)
    : deserialize(Buffer.from(recorded.v8, 'base64'));
}

/** The same for equal arguments, whatever the order of their keys. */
function hashOf(args: unknown): string {
  const sortKeys = (_: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  const whole = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true };
  const text = whyNotJson(args) ? inspect(args, whole) : JSON.stringify(args, sortKeys);
  return createHash('sha256').update(text).digest('hex');
}

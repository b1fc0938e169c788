// What a server says of its tools, and how they are offered to a model.
import { toJson } from '../guard/values';
import { isWithinDepth } from '../macp/json-bytes';
import { asObject, asText, MAX_DEPTH, type JsonObject } from '../run/json';
import { matches } from '../run/panel/tools';
import { ServerFailure } from './failure';

/** Stored as a step's value and in recordings, so the field names must not change. */
export interface ListedTool {
  name: string;
  description?: string;
  inputSchema: JsonObject;
  /** False if the server says that a second call would have a further effect. */
  isRepeatable: boolean;
  /** The server says that the tool is not read-only. */
  hasEffect?: true;
}

/** The list is a part of every request to the model. */
const MAX_LISTING_BYTES = 512 * 1024;
/** The shortest limit among the providers. */
const MAX_NAME_CHARS = 64;
const MAX_NAMES_IN_ERROR = 30;

/** The tools that `allow` lets through. Throws if one that it names is missing. */
export function readListing(
  listed: JsonObject[],
  allow: string[] | undefined,
  mask: (text: string) => string,
): ListedTool[] {
  const byName = new Map(listed.filter(isCallable).map((tool) => [String(tool.name), tool]));
  const names = [...byName.keys()].sort();
  const missing = allow?.find((pattern) => !names.some((name) => matches(pattern, name)));
  if (names.length === 0) throw new ServerFailure('It has no tools.');
  if (missing !== undefined) {
    const known = names.slice(0, MAX_NAMES_IN_ERROR).join(', ');
    throw new ServerFailure(`It has no tool "${missing}", which "allow" names. It has: ${known}.`);
  }
  // Sorted, so that the order in which a server lists them does not change the request.
  const tools = names
    .filter((name) => allow?.some((pattern) => matches(pattern, name)) ?? true)
    .map((name) => readTool(byName.get(name)!));
  const json = JSON.stringify(tools, (key, value: unknown) =>
    typeof value === 'string' && key !== 'name' ? mask(value) : value,
  );
  if (Buffer.byteLength(json) <= MAX_LISTING_BYTES)
    return toJson(JSON.parse(json)) as unknown as ListedTool[];
  const advice = 'Choose some with "allow".';
  throw new ServerFailure(`Its tools take over ${MAX_LISTING_BYTES} bytes to describe. ${advice}`);
}

function isCallable(tool: JsonObject): boolean {
  const needsTask = asObject(tool.execution)?.taskSupport === 'required';
  return asText(tool.name) !== undefined && !needsTask && isWithinDepth(tool, MAX_DEPTH);
}

function readTool({ name, description, inputSchema, annotations }: JsonObject): ListedTool {
  const { readOnlyHint, idempotentHint, destructiveHint } = asObject(annotations) ?? {};
  const hasEffect =
    readOnlyHint !== true &&
    (readOnlyHint === false || idempotentHint === false || destructiveHint === true);
  // Some providers refuse `$schema`, and an object schema that has no `properties`.
  const { $schema, ...schema } = asObject(inputSchema) ?? {};
  return {
    name: String(name),
    description: asText(description),
    inputSchema: { ...schema, type: 'object', properties: asObject(schema.properties) ?? {} },
    isRepeatable: idempotentHint === true || !hasEffect,
    ...(hasEffect && { hasEffect }),
  };
}

/**
 * Keys the tools by names that every provider accepts. A name that two servers have gets its
 * server's in front. The names are a part of recorded requests, so the rule must not change.
 */
export function nameTools<Entry extends { server: { name: string }; tool: ListedTool }>(
  entries: Entry[],
): Map<string, Entry> {
  const named = new Map<string, Entry>();
  for (const entry of entries) {
    const { server, tool } = entry;
    const isShared = entries.some((other) => other !== entry && other.tool.name === tool.name);
    const base = (isShared ? `${server.name}_${tool.name}` : tool.name)
      .replace(/[^\w-]/g, '_')
      .replace(/^(?=[\d-])/, '_');
    let name = base.slice(0, MAX_NAME_CHARS);
    for (let n = 2; named.has(name); n += 1)
      name = `${base.slice(0, MAX_NAME_CHARS - `_${n}`.length)}_${n}`;
    named.set(name, entry);
  }
  return named;
}

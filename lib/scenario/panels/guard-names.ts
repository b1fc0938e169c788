// Finds the names in a panel's guard policy that no tool call has. Cedar takes them without an
// error, so a misspelt `forbid` would forbid nothing.
import { policyToJson } from '@cedar-policy/cedar-wasm/nodejs';
import { parseGuardPolicy } from '../../guard/policy';
import { asObject, asText, type JsonObject } from '../../run/json';
import { hasTools, type SeatDefinition } from '../../run/panel/definition';
import { matches } from '../../run/panel/tools';
import { didYouMean } from '../../util/nearest-name';
import { locateOffset } from '../guard-policy';
import { warningAt, type Problem } from '../problem';

export interface GuardedPanel {
  seats: SeatDefinition[];
  /** The names of its inputs, if it declares them. */
  inputs?: string[];
}

interface UnknownName {
  name: string;
  message: string;
}

const ENTITY_TYPES = ['Agent', 'Role', 'Action', 'Tool', 'Message'];
// Messages count too, as a guarded agent may share the file.
const ACTIONS = ['call_tool', 'receive'];
const CONTEXT_KEYS = ['args', 'run', 'server', 'live', 'sender', 'senderRole'];

/** Gives warnings and no errors, as several panels may share one policy. */
export function checkGuardNames(file: string, text: string, panel: GuardedPanel): Problem[] {
  return [...parseGuardPolicy(text).rules.values()].flatMap((rule) => {
    const parsed = policyToJson(rule.text);
    if (parsed.type === 'failure') return [];
    return objectsIn({ ...parsed.json, annotations: undefined }).flatMap((node) => {
      const unknown = checkEntity(node, panel) ?? checkAttribute(node, panel);
      if (!unknown) return [];
      const offset = text.indexOf(rule.text) + Math.max(rule.text.indexOf(unknown.name), 0);
      return warningAt(locateOffset(file, text, offset), unknown.message);
    });
  });
}

function objectsIn(value: unknown): JsonObject[] {
  if (Array.isArray(value)) return value.flatMap(objectsIn);
  const object = asObject(value);
  return object ? [object, ...Object.values(object).flatMap(objectsIn)] : [];
}

function checkEntity(node: JsonObject, { seats }: GuardedPanel): UnknownName | undefined {
  const type = asText(node.type) ?? asText(node.entity_type);
  if (type === undefined) return undefined;
  if (!ENTITY_TYPES.includes(type))
    return unknownName(type, `the guard has no type ${type}`, ENTITY_TYPES);
  const id = asText(node.id);
  if (id === undefined) return undefined;

  const entity = `${type}::"${id}"`;
  const guarded = seats.filter(hasTools);
  const check = (known: string[], why: string): UnknownName | undefined =>
    known.includes(id)
      ? undefined
      : { name: entity, message: `${entity} never matches: ${why}${didYouMean(id, known)}` };
  if (type === 'Action') return check(ACTIONS, 'a call is Action::"call_tool"');
  if (type === 'Role') return check(['model'], 'every seat is in Role::"model"');
  if (type === 'Agent') {
    const names = guarded.map(({ name }) => name);
    return check(names, 'no seat of that name has tools');
  }
  if (type !== 'Tool') return undefined;
  const offered = guarded.flatMap(({ tools }) =>
    tools.servers.flatMap(({ allow = ['*'] }) => allow),
  );
  if (offered.some((pattern) => matches(pattern, id))) return undefined;
  return check(offered, `no server's "allow" names it`);
}

function checkAttribute(node: JsonObject, { inputs }: GuardedPanel): UnknownName | undefined {
  const [root, key, input] = pathOf(node) ?? [];
  if (root !== 'context' || key === undefined) return undefined;
  if (input === undefined && !CONTEXT_KEYS.includes(key)) {
    const message = `a call's context has args, run, server and live, but no "${key}"`;
    return unknownName(key, message, CONTEXT_KEYS);
  }
  if (key === 'run' && input !== undefined && inputs && !inputs.includes(input))
    return unknownName(input, `the panel has no input "${input}"`, inputs);
  return undefined;
}

/** `context.run.id` and `context.run has id` both give `['context', 'run', 'id']`. */
function pathOf(node: JsonObject | undefined): string[] | undefined {
  const variable = asText(node?.Var);
  if (variable !== undefined) return [variable];
  const access = asObject(node?.['.']) ?? asObject(node?.has);
  const base = access && pathOf(asObject(access.left));
  return base && [...base, ...[access.attr].flat().map(String)];
}

function unknownName(name: string, message: string, known: string[]): UnknownName {
  return { name, message: message + didYouMean(name, known) };
}

// Lays a fork's `seats` over a panel's.
import { isObject, type JsonObject } from '../../run/json';
import type { PanelDefinition, SeatDefinition } from '../../run/panel/definition';
import { defaultQuorum } from '../../run/panel/tally';
import { ConveneError } from '../../util/errors';
import { errorIn, isError, type Finding, type Problem } from '../problem';
import { checkShape } from '../reading/shape';
import { parseTree } from '../reading/yaml-tree';
import { formatPath, valueAt } from '../values';
import { unknownName } from './check-decision';
import { checkBar, checkReferences, under } from './check-panel';
import type { Panel } from './define';
import { panelFileSchema, type PanelFile, type SeatEntry } from './format';
import { defineSeat } from './seats';
import { readSettings } from './settings';
import { checkUntrustedSeat } from './untrusted-seat';

/** By seat name: the keys to lay over that seat. Null removes a seat or a key. */
export type SeatChanges = JsonObject;

const seatsSchema = panelFileSchema.pick({ seats: true });
/** The only paths that get this far are a pinned code seat's, which are absolute. */
const NO_FILE = { file: '/', watch: (): void => undefined };

/** The changes are untrusted. Throws a `VALIDATION_ERROR` that lists the mistakes. */
export function changeSeats(panel: Panel, changes: SeatChanges, inputSchema: JsonObject): Panel {
  const before = new Map(panel.definition.seats.map((seat) => [seat.name, seat]));
  refuseErrors(checkRemovals(changes, [...before.keys()]));

  const entries = readEntries(layOverSeats(before, changes));
  const seats = Object.entries(entries).map(([name, entry]) => {
    const earlier = before.get(name);
    if (earlier && !Object.hasOwn(changes, name)) return { seat: earlier, findings: [] };
    const { seat, findings } = defineChangedSeat(panel.definition, name, entry, earlier);
    // `entry` lacks the earlier prompt, which is a part of the pinned system message.
    const keepsPrompt = valueAt(changes, [name, 'prompt']) === undefined;
    // It lacks the tools too. A change may only remove them.
    const keepsTools = valueAt(changes, [name, 'tools']) === undefined;
    if (seat?.kind === 'model' && earlier?.kind === 'model') {
      if (keepsPrompt) seat.instructions = earlier.instructions;
      if (keepsTools) seat.tools = earlier.tools;
    }
    return { seat, findings: under(['seats', name], findings) };
  });
  refuseErrors(seats.flatMap(({ findings }) => findings));

  const { decide } = panel.definition;
  const quorum = panel.hasDefaultQuorum ? defaultQuorum(seats.length) : decide.quorum;
  const definition = {
    ...panel.definition,
    seats: seats.map(({ seat }) => seat!),
    decide: { ...decide, quorum },
  };
  refuseErrors(checkReferences(definition, panel.title, inputSchema));
  refuseErrors(checkBar(definition));
  return { definition, title: panel.title, hasDefaultQuorum: panel.hasDefaultQuorum };
}

function checkRemovals(changes: SeatChanges, names: string[]): Finding[] {
  return Object.entries(changes).flatMap(([name, change]) => {
    const message = change === null && unknownName('seat', name, names);
    return message ? errorIn(['seats', name], message) : [];
  });
}

function defineChangedSeat(
  panel: PanelDefinition,
  name: string,
  entry: SeatEntry,
  earlier?: SeatDefinition,
): ReturnType<typeof defineSeat> {
  // First, because defining a seat reads the files that it names.
  const findings = checkUntrustedSeat(entry, earlier ? entryOf(earlier) : {});
  return findings.length > 0 ? { findings } : defineSeat(name, entry, panel, NO_FILE);
}

/** A seat as a file would write it, without its prompt and its tools. */
function entryOf(seat: SeatDefinition): SeatEntry {
  const common = { weight: seat.weight, timeout: `${seat.timeoutMs}ms`, sees: seat.sees };
  switch (seat.kind) {
    case 'rules':
      return { ...common, rules: seat.rules };
    case 'code':
      return { ...common, code: seat.file, requirements: seat.requirements };
    case 'http':
    case 'a2a':
      return { ...common, [seat.kind]: seat.address, headers: seat.headers };
    case 'arp':
      return { ...common, arp: seat.address, resource: seat.resource, context: seat.context };
    case 'model': {
      const [model, ...others] = seat.models;
      const fallback = others.length > 0 ? others : undefined;
      return { ...common, model, fallback, settings: seat.settings };
    }
  }
}

function layOverSeats(seats: Map<string, SeatDefinition>, changes: SeatChanges): unknown {
  const entries = Object.fromEntries([...seats].map(([name, seat]) => [name, entryOf(seat)]));
  const renamed = Object.entries(changes).map(([name, change]) => [
    name,
    // A pinned setting is in snake case, and `maxTokens` must replace `max_tokens`.
    isObject(change) && isObject(change.settings)
      ? { ...change, settings: readSettings(change.settings).settings }
      : change,
  ]);
  return mergePatch(entries, Object.fromEntries(renamed));
}

/** JSON Merge Patch: maps merge key by key, null removes a key, and anything else replaces. */
function mergePatch(base: unknown, patch: unknown): unknown {
  if (!isObject(patch)) return patch;
  const merged = new Map(Object.entries(isObject(base) ? base : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
}

/** Reads the seats as a file's are read, so that a mistake gets the same message. */
function readEntries(seats: unknown): PanelFile['seats'] {
  const problems: Problem[] = [];
  const tree = parseTree(JSON.stringify({ seats }), 'seats.json', { problems });
  const shape =
    problems.length > 0 ? { problems } : checkShape(seatsSchema, tree, { isStrict: true });
  if (shape.value && shape.problems.length === 0) return shape.value.seats;
  throw invalidSeats(shape.problems.map(({ message }) => message));
}

function refuseErrors(findings: Finding[]): void {
  const errors = findings.filter(isError);
  if (errors.length === 0) return;
  throw invalidSeats(errors.map(({ path, message }) => `${formatPath(path)}: ${message}`));
}

function invalidSeats(messages: string[]): ConveneError {
  return new ConveneError('VALIDATION_ERROR', messages.join('\n'));
}

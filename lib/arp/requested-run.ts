// The run that a peer's request asks for.
import { createHash } from 'node:crypto';
import { asObject, asText, isObject, type JsonObject } from '../run/json';
import { mediaTypeOf } from '../run/panel/files';
import type { RunPlan, ScenarioRequest } from '../run/plan';
import type { Catalog } from '../scenario/catalog';
import { isUndeclared, rootSchemaNode } from '../scenario/inputs/schema-walk';
import { PANELS_PACK } from '../scenario/panels/plan';
import { LATEST } from '../scenario/reading/versions';
import { mapValues, quote } from '../scenario/values';
import type { Variant } from '../scenario/variant';
import { ConveneError } from '../util/errors';
import type { Connection } from './connections';
import { describeOperation, isNamedIn, type Operation, type Resource } from './policy';

export const DECIDE = 'decide';

export interface RequestedRun {
  request: ScenarioRequest;
  plan: Required<RunPlan>;
}

export interface PeerFile {
  mediaType: string;
  content: Buffer;
}

/** Undefined for an operation that Convene does not serve. */
export function scenarioRefOf(
  { token }: Connection,
  { action, resource }: Operation,
): string | undefined {
  if (action === DECIDE && resource.type === 'Scenario') return resource.id;
  const isPanel = action === DECIDE && resource.type === 'Panel';
  // The catalogue's scope `knowledge.query`. It must be granted by name, or it would be a way
  // around the rules that limit `decide`.
  const isQuery =
    action === 'query' && resource.type === 'KnowledgeBase' && isNamedIn(token, resource);
  return (isPanel || isQuery) && !resource.id.includes('@')
    ? `${PANELS_PACK}/${resource.id}`
    : undefined;
}

/** Every resource that stands for the scenario, and the attributes of each. */
export function describeScenario(
  catalog: Catalog,
  { scenario: { ref }, panel }: Variant,
): { names: Resource[]; attrs: JsonObject } {
  const [pack, name = '', version] = ref.split(/[/@]/);
  const unversioned = `${pack}/${name}`;
  const refs = isNewest(catalog, unversioned, ref) ? [unversioned, `${unversioned}@${LATEST}`] : [];
  const names = [ref, ...refs].map((id) => ({ type: 'Scenario', id }));
  if (panel || pack === PANELS_PACK) names.push({ type: 'Panel', id: name });
  return { names, attrs: { pack, name, version } };
}

function isNewest(catalog: Catalog, unversioned: string, ref: string): boolean {
  try {
    return catalog.variant(unversioned).scenario.ref === ref;
  } catch {
    return false; // The newest version is broken, and this one is not.
  }
}

/** Throws `VALIDATION_ERROR`. A file input becomes a reference to one of `files`. */
export function readInputs(
  variant: Variant,
  body: JsonObject,
): { inputs: JsonObject; files: PeerFile[] } {
  const { connection_id, action, resource, context, convene_mode, ...rest } = body;
  const given = body.inputs ?? rest;
  if (!isObject(given)) throw invalid(`"inputs" must be an object, not ${quote(given)}.`);

  // A seat's case has all its own panel's inputs, and a body without `inputs` has any other field.
  const mayHaveOthers = given === rest || Array.isArray(body.outcomes);
  const { schema, alsoKnown } = variant.inputRules;
  const isKnown = (name: string): boolean =>
    alsoKnown.includes(name) || !isUndeclared(rootSchemaNode(schema.json), name);
  const wanted = Object.entries(given).filter(([name]) => !mayHaveOthers || isKnown(name));

  const files: PeerFile[] = [];
  const inputs = mapValues(Object.fromEntries(wanted), (value, name) => {
    if (!variant.panel?.definition.fileInputs.includes(name)) return value;
    const { mediaType, content } = readFile(name, value);
    files.push({ mediaType, content });
    const sha256 = createHash('sha256').update(content).digest('hex');
    const fileName = asText(asObject(value)?.name);
    return { sha256, mediaType, size: content.length, ...(fileName && { name: fileName }) };
  });
  return { inputs, files };
}

/** A bare hash is refused, because it could name a file that someone else has uploaded. */
function readFile(input: string, value: unknown): PeerFile {
  const content = Buffer.from(asText(asObject(value)?.data) ?? '', 'base64');
  const mediaType = mediaTypeOf(content);
  if (mediaType) return { mediaType, content };
  throw invalid(`input "${input}" must have "data": a PNG, JPEG, GIF, WebP or PDF in base64.`);
}

/** The run is in sandbox mode. */
export function compileRun(
  catalog: Catalog,
  variant: Variant,
  { id, peer }: Connection,
  inputs: JsonObject,
): RequestedRun {
  const request: ScenarioRequest = {
    scenarioRef: variant.scenario.ref,
    inputs,
    tags: ['arp', id.slice(0, 200)],
    requester: { actorId: peer, actorType: 'service' },
  };
  const { plan } = catalog.compiler()(variant, request);
  // A scenario's own key is shared by all callers, so it would join two connections' requests.
  delete plan.descriptor.execution?.idempotencyKey;
  return { request, plan };
}

export function asLive({ request, plan }: RequestedRun): RequestedRun {
  const descriptor = { ...plan.descriptor, mode: 'live' as const };
  return { request: { ...request, mode: 'live' }, plan: { ...plan, descriptor } };
}

export function describeUnsupported(operation: Operation): string {
  const asked = describeOperation(operation);
  return `This agent does not serve ${asked}. Ask it to "${DECIDE}" on Panel:NAME or Scenario:REF.`;
}

const invalid = (message: string): ConveneError => new ConveneError('VALIDATION_ERROR', message);

// Decides whether a peer's request is allowed, and what it then leads to.
import type { Logger } from '../config/log';
import { asObject, asText, type JsonObject } from '../run/json';
import type { Catalog } from '../scenario/catalog';
import { quote } from '../scenario/values';
import { isConveneError } from '../util/errors';
import type { Connection } from './connections';
import type { Message } from './envelope';
import {
  checkPolicy,
  DENIED,
  formatResource,
  isNamedIn,
  parseResource,
  type Operation,
  type Resource,
  type Verdict,
} from './policy';
import type { PeerError } from './reply-body';
import {
  asLive,
  compileRun,
  DECIDE,
  describeScenario,
  describeUnsupported,
  readInputs,
  scenarioRefOf,
  type PeerFile,
  type RequestedRun,
} from './requested-run';

export interface CheckDeps {
  catalog: Catalog;
  log: Logger;
}

/** `error` is told to the peer only if the request is allowed. */
export interface CheckedRequest {
  verdict: Verdict;
  /** What a denied request asked for, if that could be read. */
  operation?: Operation;
  run?: RequestedRun;
  files?: PeerFile[];
  error?: PeerError;
}

type Prepared = Omit<CheckedRequest, 'verdict'> & { names?: Resource[]; attrs?: JsonObject };

const NOT_FOUND = /^(INVALID_SCENARIO_REF|(PACK|SCENARIO|VERSION)_NOT_FOUND)$/;

export function checkRequest(
  deps: CheckDeps,
  connection: Connection,
  { type, body }: Message,
): CheckedRequest {
  const { token, role } = connection;
  const action = asText(body.action ?? type.split('/').at(-1));
  const resource = parseResource(body.resource ?? 'Resource:default');
  if (!action || !resource) return { verdict: DENIED };

  const operation = { action, resource };
  if (role !== 'subject') return { verdict: DENIED, operation };
  const { names = [], attrs = {}, ...prepared } = prepare(deps, connection, operation, body);
  const inputs = prepared.run?.plan.scenario.inputs ?? asObject(body.inputs) ?? {};
  const facts = { attrs, context: { ...asObject(body.context), ...computedContext(inputs) } };

  // A rule about the scenario holds whichever of its names the peer uses.
  const named = names.filter((name) => isNamedIn(token, name));
  const operations = [operation, ...named.map((name) => ({ action: DECIDE, resource: name }))];
  const verdicts = operations.map((each) => checkPolicy(token, { ...each, ...facts }));
  const verdict = verdicts.find(({ isAllowed }) => !isAllowed) ?? verdicts[0]!;
  const { failures } = verdict;
  if (failures)
    deps.log.warn({ connectionId: connection.id, failures }, 'an ARP policy failed to evaluate');
  if (!verdict.isAllowed) return { verdict, operation };
  const { run } = prepared;
  // The caller can only lower the mode. An unknown value lowers it, so a misspelling sends nothing.
  const isLive = verdict.isLive && (body.convene_mode ?? 'live') === 'live';
  return { ...prepared, verdict, run: run && isLive ? asLive(run) : run };
}

/** These replace the caller's claims of the same names. */
function computedContext(inputs: JsonObject): JsonObject {
  const now = new Date();
  const time = {
    unix: Math.floor(now.getTime() / 1000),
    date: now.toISOString().slice(0, 10),
    hour: now.getUTCHours(),
    day_of_week: now.toUTCString().slice(0, 3),
  };
  // Convene verifies no credentials, so a policy that requires one denies.
  return { inputs, time, presented_vcs: [] };
}

function prepare(
  { catalog, log }: CheckDeps,
  connection: Connection,
  operation: Operation,
  body: JsonObject,
): Prepared {
  const scenarioRef = scenarioRefOf(connection, operation);
  if (scenarioRef === undefined)
    return { error: { code: 'unsupported_request', message: describeUnsupported(operation) } };

  let description: Prepared = {};
  try {
    const variant = catalog.variant(scenarioRef);
    description = describeScenario(catalog, variant);
    const { inputs, files } = readInputs(variant, body);
    return { ...description, files, run: compileRun(catalog, variant, connection, inputs) };
  } catch (error) {
    if (!isConveneError(error)) throw error;
    if (error.code === 'VALIDATION_ERROR' || error.code === 'PAYLOAD_TOO_LARGE')
      return { ...description, error: { code: 'invalid_inputs', message: error.message } };
    // The other messages name files, rules, and scenarios that the peer was not granted.
    const name = quote(formatResource(operation.resource));
    if (NOT_FOUND.test(error.code))
      return { error: { code: 'not_found', message: `There is no ${name}.` } };
    log.warn({ err: error, connectionId: connection.id }, "a peer's request did not compile");
    const message = `${name} could not be run (${error.code}).`;
    return { ...description, error: { code: 'unavailable', message } };
  }
}

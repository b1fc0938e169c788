import { ConveneClient } from '../../lib/client';
import type { WireEvent } from '../../lib/run/event';
import type { StackHandle } from './stack';

export const FRAUD = 'fraud/high-value-new-device@1.0.0';
/**
 * A scenario whose runs stay `running` until a test ends them.
 * See its templates and inputs in test/fixtures/packs.
 */
export const UNDECIDED = 'testing/undecided@1.0.0';

export const clientOf = (stack: Pick<StackHandle, 'apiUrl'>) =>
  new ConveneClient({ url: stack.apiUrl });

/** Sends a request and returns the response's status, headers and body, whatever the status. */
export async function call(
  stack: Pick<StackHandle, 'apiUrl'>,
  method: string,
  path: string,
  body?: unknown,
  headers: Record<string, string> = {},
): Promise<{ status: number; headers: Headers; body: any }> {
  const response = await fetch(stack.apiUrl + path, {
    method,
    headers: { 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  const text = await response.text();
  const isJson = response.headers.get('content-type')?.includes('application/json');
  return {
    status: response.status,
    headers: response.headers,
    body: isJson ? JSON.parse(text) : text,
  };
}

export async function runToEnd(
  client: ConveneClient,
  request: Parameters<ConveneClient['startRun']>[0],
) {
  return client.finished((await client.startRun(request)).runId);
}

export async function allEvents(client: ConveneClient, runId: string): Promise<WireEvent[]> {
  const events = [];
  for await (const event of client.events(runId)) events.push(event);
  return events;
}

/** Waits for the first event that matches a type or predicate. Throws if the run ends first. */
export async function eventOf(
  client: ConveneClient,
  runId: string,
  wanted: string | ((event: WireEvent) => boolean),
): Promise<WireEvent> {
  let last;
  for await (const event of client.events(runId)) {
    if (typeof wanted === 'string' ? event.type === wanted : wanted(event)) return event;
    last = event;
  }
  throw new Error(`The run ended without ${wanted}: ${JSON.stringify(last?.data)}`);
}

/** Starts the scenario that never decides, and waits until its kickoff is recorded. */
export async function startUndecided(client: ConveneClient, request = {}): Promise<string> {
  const { runId } = await client.startRun({ scenarioRef: UNDECIDED, ...request });
  await eventOf(client, runId, 'proposal.created');
  return runId;
}

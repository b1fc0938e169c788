import { ConveneClient } from '../../lib/client';
import type { WireEvent } from '../../lib/run/event';
import type { StackHandle } from './stack';

export const FRAUD = 'fraud/high-value-new-device@1.0.0';
/** Stays `running` until it is ended. See its templates and inputs in test/fixtures/packs. */
export const UNDECIDED = 'testing/undecided@1.0.0';

export const clientOf = (stack: Pick<StackHandle, 'apiUrl'>) =>
  new ConveneClient({ url: stack.apiUrl });

/** A request whose status and headers matter as well as its body. */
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

/** The run's first event of a type, or that passes a test. Fails if the run ends without one. */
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

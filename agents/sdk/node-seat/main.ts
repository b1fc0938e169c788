// `node main.js FILE` waits for one request from the worker, and answers it with a code seat's file.
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import {
  EXCHANGE_VARIABLE,
  REQUEST_FILE,
  RESULT_FILE,
  type SeatRequest,
  type SeatResult,
} from '../../../lib/hosting/code-seat/exchange';
import { HOST_FD_VARIABLE, type ForkRequest } from '../../../lib/hosting/host-channel';
import { whyNotJson } from '../node/json-values';
import { createSteps, runJsonStep } from '../node/steps';

interface SeatModule {
  answer?: unknown;
  /** The exports of a CommonJS file. */
  default?: { answer?: unknown };
}

/** Node has no public way to make a socket's writes synchronous. */
interface StdioStream {
  _handle?: { setBlocking(isBlocking: boolean): void };
}

/** The worker cuts texts shorter still, after it has masked tokens in them. */
const MAX_TEXT_CHARS = 20_000;
const OWN_FRAME = /^\s+at .*(node:internal|[/\\]node-seat[/\\]|[/\\]node_modules[/\\]tsx[/\\])/;

// The build turns `import()` into `require()`, which cannot load a module with a top-level await.
// eslint-disable-next-line @typescript-eslint/no-implied-eval
const importUrl = new Function('url', 'return import(url)') as (url: string) => Promise<SeatModule>;

async function main(): Promise<void> {
  blockOnOutput();
  const { [EXCHANGE_VARIABLE]: folder, ...runVariables } = (await nextRequest()).env;
  const text = readFileSync(path.join(folder!, REQUEST_FILE), 'utf8');
  const request = JSON.parse(text) as SeatRequest;
  Object.assign(process.env, runVariables, request.env);
  const [file] = process.argv.splice(2);

  const result = await new Promise<SeatResult>((resolve) => {
    process.on('uncaughtException', (error) => resolve(exception('threw', error)));
    process.on('beforeExit', () => resolve({ failure: 'waits for a promise that never settles' }));
    void resultOf(file!, request).then(resolve);
  });
  writeFileSync(path.join(folder!, 'result.part'), JSON.stringify(result));
  renameSync(path.join(folder!, 'result.part'), path.join(folder!, RESULT_FILE));
  for (const stream of [process.stdout, process.stderr])
    await new Promise((resolve) => stream.write('', resolve));
  process.exit(0);
}

/** Otherwise a seat that prints faster than the worker reads buffers it all, until a write fails. */
function blockOnOutput(): void {
  for (const stream of [process.stdout, process.stderr] as StdioStream[])
    stream._handle?.setBlocking(true);
}

async function nextRequest(): Promise<ForkRequest> {
  const socket = new Socket({ fd: Number(process.env[HOST_FD_VARIABLE]) });
  const exit = (): never => process.exit(1);
  const lines = createInterface({ input: socket }).on('close', exit).on('error', exit);
  socket.write(`${JSON.stringify({ type: 'ready' })}\n`);
  const [line] = (await once(lines, 'line')) as [string];
  // Only the seat's own work keeps the process alive from here, so `beforeExit` can fire.
  socket.unref();
  return JSON.parse(line) as ForkRequest;
}

async function resultOf(file: string, request: SeatRequest): Promise<SeatResult> {
  let module: SeatModule;
  try {
    module = await importUrl(pathToFileURL(file).href);
  } catch (error) {
    return exception('could not be imported:', error);
  }
  const exported = module.answer ?? module.default?.answer;
  if (typeof exported !== 'function') return { failure: 'exports no function answer(case)' };

  const steps = createSteps(request.gateway, new AbortController().signal);
  const step = (name: string, work: () => unknown) => runJsonStep(steps, name, work);
  const seatCase = Object.defineProperty(request.case, 'step', { value: step });
  try {
    const answer = await (exported as (given: unknown) => unknown)(seatCase);
    if (answer === undefined || answer === null)
      return { failure: 'returned nothing from answer(case)' };
    const problem = whyNotJson(answer, 'answer');
    return problem ? { failure: `returned a value that is not JSON: ${problem}` } : { answer };
  } catch (error) {
    return exception('threw', error);
  }
}

function exception(verb: string, error: unknown): SeatResult {
  const isError = error instanceof Error;
  const cause = isError ? `${error.name}: ${error.message}` : inspect(error);
  const lines = isError ? (error.stack ?? '').split('\n') : [];
  const frames = lines.filter((line) => /^\s+at /.test(line) && !OWN_FRAME.test(line));
  return {
    failure: `${verb} ${cause}`.slice(0, MAX_TEXT_CHARS),
    trace: frames.join('\n').slice(0, MAX_TEXT_CHARS),
  };
}

void main();

// Ties what a resident agent prints, or leaves rejected, to the run whose code did it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { StringDecoder } from 'node:string_decoder';
import type { OutputStream } from '../../../lib/hosting/agent-output';

interface ResidentRun {
  write(stream: OutputStream, text: string): void;
  /** Has no effect once the run has ended. */
  fail(error: unknown): void;
}

type Decoders = Record<OutputStream, StringDecoder>;
type Written = (error?: Error | null) => void;

/** The host limits the length of a message. */
const CHUNK_BYTES = 64 * 1024;

const current = new AsyncLocalStorage<ResidentRun & { decoders: Decoders }>();

export function inRun<Result>(run: ResidentRun, work: () => Result): Result {
  const decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
  return current.run({ ...run, decoders }, work);
}

/** Call once. Code outside `inRun` is not affected. */
export function separateRuns(): void {
  captureOutput('stdout');
  captureOutput('stderr');
  process.on('unhandledRejection', (error) => {
    // As in a process of its own, an agent that listens for these has handled them.
    if (process.listenerCount('unhandledRejection') > 1) return;
    const run = current.getStore();
    if (!run) throw error;
    run.fail(error);
  });
}

/** Changes the stream in place, because `console` and loggers made at import already hold it. */
function captureOutput(name: OutputStream): void {
  const stream = process[name];
  const writeToProcess = stream.write.bind(stream);
  stream.write = (
    data: string | Uint8Array,
    second?: BufferEncoding | Written,
    third?: Written,
  ) => {
    const [encoding, done] = typeof second === 'function' ? [undefined, second] : [second, third];
    const run = current.getStore();
    if (!run) return writeToProcess(data, encoding, done);
    const bytes = typeof data === 'string' ? Buffer.from(data, encoding) : Buffer.from(data);
    for (let start = 0; start < bytes.length; start += CHUNK_BYTES)
      run.write(name, run.decoders[name].write(bytes.subarray(start, start + CHUNK_BYTES)));
    if (done) process.nextTick(done);
    return true;
  };
}

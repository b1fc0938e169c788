// Both ends of the thread that reads a file, so that a large one neither stalls nor exhausts the API.
import path from 'node:path';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { bulkhead } from 'cockatiel';
import { packageRoot } from '../config/paths';
import { ConveneError, isConveneError, type ErrorCode } from '../util/errors';
import type { Table, TableRequest } from './table';

type Answer = { table: Table } | { code: ErrorCode; message: string };

const MAX_HEAP_MB = 512;

/** Two at a time, while the others wait: each may take that much. */
const threads = bulkhead(2, Infinity);

export function readTableInThread(request: TableRequest): Promise<Table> {
  return threads.execute(() => askNewThread(request));
}

function askNewThread(request: TableRequest): Promise<Table> {
  return new Promise((resolve, reject) => {
    new Worker(path.join(packageRoot, 'dist/lib/backtest/table-thread.js'), {
      workerData: request,
      resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
    })
      .once('message', (answer: Answer) => {
        if ('table' in answer) resolve(answer.table);
        else reject(new ConveneError(answer.code, answer.message));
      })
      .once('error', (error: NodeJS.ErrnoException) => {
        if (error.code !== 'ERR_WORKER_OUT_OF_MEMORY') return reject(error);
        const message = `Reading the file takes more than ${MAX_HEAP_MB} MB. Remove the rows and columns that are not needed.`;
        reject(new ConveneError('PAYLOAD_TOO_LARGE', message));
      });
  });
}

async function answer(request: TableRequest): Promise<Answer> {
  const { readTable } = await import('./read-table.js');
  try {
    return { table: await readTable(request) };
  } catch (error) {
    if (!isConveneError(error)) throw error;
    return { code: error.code, message: error.message };
  }
}

if (require.main === module) {
  void answer(workerData as TableRequest).then((result) => parentPort?.postMessage(result));
}

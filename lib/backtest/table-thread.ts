// Reads a file in a worker thread, so that a large file cannot block the API or exhaust its memory.
// This module is both the caller and the thread's entry point.
import path from 'node:path';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { bulkhead } from 'cockatiel';
import { packageRoot } from '../config/paths';
import { ConveneError, isConveneError, type ErrorCode } from '../util/errors';
import type { Table, TableRequest } from './table';

type ThreadResult = { table: Table } | { code: ErrorCode; message: string };

const MAX_HEAP_MB = 512;

/** At most two threads at once, because each may use `MAX_HEAP_MB`. Other requests wait. */
const threads = bulkhead(2, Infinity);

export function readTableInThread(request: TableRequest): Promise<Table> {
  return threads.execute(() => readInNewThread(request));
}

function readInNewThread(request: TableRequest): Promise<Table> {
  return new Promise((resolve, reject) => {
    new Worker(path.join(packageRoot, 'dist/lib/backtest/table-thread.js'), {
      workerData: request,
      resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
    })
      .once('message', (result: ThreadResult) => {
        if ('table' in result) resolve(result.table);
        else reject(new ConveneError(result.code, result.message));
      })
      .once('error', (error: NodeJS.ErrnoException) => {
        if (error.code !== 'ERR_WORKER_OUT_OF_MEMORY') return reject(error);
        const message = `Reading the file takes more than ${MAX_HEAP_MB} MB. Remove the rows and columns that are not needed.`;
        reject(new ConveneError('PAYLOAD_TOO_LARGE', message));
      });
  });
}

async function handleRequest(request: TableRequest): Promise<ThreadResult> {
  const { readTable } = await import('./read-table.js');
  try {
    return { table: readTable(request) };
  } catch (error) {
    if (!isConveneError(error)) throw error;
    return { code: error.code, message: error.message };
  }
}

if (require.main === module) {
  void handleRequest(workerData as TableRequest).then((result) => parentPort?.postMessage(result));
}

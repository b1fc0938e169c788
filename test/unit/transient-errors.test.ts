// The Python kit's tests read the same vectors.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Metadata, status } from '@grpc/grpc-js';
import { errorFromStatus, isTransient } from '../../lib/macp/runtime-errors';

const VECTORS: { status: keyof typeof status; code: string | null; isTransient: boolean }[] =
  JSON.parse(readFileSync(path.join(__dirname, '../fixtures/kit/transient-errors.json'), 'utf8'));

test.each(VECTORS)('$status with the code $code is transient: $isTransient', (vector) => {
  const metadata = new Metadata();
  if (vector.code) metadata.set('macp-error-code', vector.code);
  const failure = { code: status[vector.status], details: '', metadata };
  expect(isTransient(errorFromStatus('Send', 'runtime', failure))).toBe(vector.isTransient);
});

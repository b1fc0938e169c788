import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';

const FOLDER = path.join(__dirname, '../fixtures/releases');

/** The releases whose stored data is sampled. `npm run samples` adds one; none is ever changed. */
export const RELEASES = readdirSync(FOLDER).filter((name) => /^\d/.test(name));

export function sampleOf(release: string, file: string): Buffer {
  return gunzipSync(readFileSync(path.join(FOLDER, release, `${file}.gz`)));
}

/** Reads a file of test/fixtures/histories, which supplements the releases' samples. */
export function historyFixture(name: string): any {
  const file = path.join(__dirname, '../fixtures/histories', `${name}.json.gz`);
  return JSON.parse(gunzipSync(readFileSync(file)).toString());
}

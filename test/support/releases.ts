import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';

const FOLDER = path.join(__dirname, '../fixtures/releases');

/** The releases whose stored data is sampled. `npm run samples` adds one; none is ever changed. */
export const RELEASES = readdirSync(FOLDER).filter((name) => /^\d/.test(name));

/** Creates the folder for a new release's samples. Throws if that release has one already. */
export function createReleaseFolder(release: string, parent = FOLDER): string {
  const folder = path.join(parent, release);
  if (existsSync(folder)) {
    throw new Error(
      `${folder} exists, and a release's samples are never recorded again. ` +
        'If a recording failed and left it behind, delete it first.',
    );
  }
  mkdirSync(folder);
  return folder;
}

export function readSample(release: string, file: string): Buffer {
  return gunzipSync(readFileSync(path.join(FOLDER, release, `${file}.gz`)));
}

/** Reads a file of test/fixtures/histories, which supplements the releases' samples. */
export function historyFixture(name: string): any {
  const file = path.join(__dirname, '../fixtures/histories', `${name}.json.gz`);
  return JSON.parse(gunzipSync(readFileSync(file)).toString());
}

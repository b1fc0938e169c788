import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../config/paths';
import { displayPath } from '../scenario/problem';
import { ConveneError, messageOf } from '../util/errors';
import { filesBelow } from '../util/folders';

/** Files to write, by path. */
export type NewFiles = Map<string, string | Buffer>;

/** A name in this form is valid in most languages, so templates can be linted as they are. */
const PLACEHOLDER = /__([A-Z]+(?:_[A-Z]+)*)__/g;

/**
 * The files of `templates/<name>` as they would lie in `target`, with each `__NAME__` in their
 * paths and text replaced. Values go in as they are, so check or escape them first.
 */
export function renderTemplate(
  name: string,
  target: string,
  values: Record<string, string>,
): NewFiles {
  const folder = path.join(packageRoot, 'templates', name);
  const fill = (text: string) =>
    text.replace(PLACEHOLDER, (all, key: string) => values[key] ?? all);
  return new Map(
    filesBelow(folder)
      .filter((file) => !file.includes('__pycache__'))
      .map((file) => [
        path.resolve(target, fill(path.relative(folder, file))),
        fill(readFileSync(file, 'utf8')),
      ]),
  );
}

/** Writes the files and gives their paths. If any of them exists, it writes none. */
export function writeNewFiles(files: NewFiles): string[] {
  const paths = [...files.keys()];
  try {
    const taken = paths.filter((file) => lstatSync(file, { throwIfNoEntry: false }));
    if (taken.length > 0) throw new Error(`these exist: ${taken.map(displayPath).join(', ')}`);
    for (const file of paths) mkdirSync(path.dirname(file), { recursive: true });
  } catch (cause) {
    throw new ConveneError('CONFLICT', `No file was written: ${messageOf(cause)}`, { cause });
  }
  for (const [file, content] of files) writeFileSync(file, content, { flag: 'wx' });
  return paths;
}

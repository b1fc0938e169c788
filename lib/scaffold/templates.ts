import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../config/paths';
import { displayPath } from '../scenario/problem';
import { ConveneError, messageOf } from '../util/errors';
import { filesBelow } from '../util/folders';

/** Files to write, by path. */
export type NewFiles = Map<string, string | Buffer>;

/** `__NAME__` is a valid identifier in most languages, so unrendered templates can be linted. */
const PLACEHOLDER = /__([A-Z]+(?:_[A-Z]+)*)__/g;

/**
 * Renders the files of `templates/<name>` for the folder `target`, replacing each `__NAME__` in
 * their paths and text. Values are not escaped, so validate or escape them first.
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

/** Writes the files and returns their paths. Writes nothing if any of them exists. */
export function writeNewFiles(files: NewFiles): string[] {
  const paths = [...files.keys()];
  try {
    const existing = paths.filter((file) => lstatSync(file, { throwIfNoEntry: false }));
    if (existing.length > 0)
      throw new Error(`these exist: ${existing.map(displayPath).join(', ')}`);
    for (const file of paths) mkdirSync(path.dirname(file), { recursive: true });
  } catch (cause) {
    throw new ConveneError('CONFLICT', `No file was written: ${messageOf(cause)}`, { cause });
  }
  for (const [file, content] of files) writeFileSync(file, content, { flag: 'wx' });
  return paths;
}

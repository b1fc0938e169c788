import path from 'node:path';
import { packageRoot } from '../config/paths';
import { KEBAB_CASE } from '../scenario/format';
import { panelFilesIn, panelName } from '../scenario/panels/files';
import { displayPath } from '../scenario/problem';
import { quote } from '../scenario/values';
import { ConveneError } from '../util/errors';
import { renderTemplate, writeNewFiles } from './templates';

const MAX_NAME_LENGTH = 60;

/** Writes a starter panel into `folder`, and returns its path. */
export function scaffoldPanel(folder: string, name: string): string {
  if (!KEBAB_CASE.test(name) || name.length > MAX_NAME_LENGTH) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `panel name ${quote(name)} must be kebab-case: up to ${MAX_NAME_LENGTH} lower-case letters, digits and "-"`,
    );
  }
  const existing = panelFilesIn(folder).find((file) => panelName(file) === name);
  if (existing)
    throw new ConveneError('CONFLICT', `${displayPath(existing)} exists; choose another name`);
  const schema = path.relative(folder, path.join(packageRoot, 'schemas/panel.schema.json'));
  const values = { NAME: name, SCHEMA: encodeURI(schema) };
  return writeNewFiles(renderTemplate('panel', folder, values))[0]!;
}

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { isScalar, parseDocument, visit, type Scalar } from 'yaml';
import { displayPath } from '../scenario/problem';
import { resolveIncludePath } from '../scenario/reading/document';
import { YAML_FILE, type Scenario } from '../scenario/reading/pack-files';
import type { ScenarioRef } from '../scenario/reading/pack-index';
import { ConveneError } from '../util/errors';
import { filesBelow, isInside } from '../util/folders';
import { readTextFile } from '../util/text-file';
import { yamlText } from './starter';
import type { NewFiles } from './templates';

export interface Destination {
  folder: string;
  packsRoot: string;
  ref: ScenarioRef;
}

/**
 * Copies a scenario's files under a new ref, preserving comments and layout. Includes are rewritten
 * to point at the same files. Included files from another packs folder are copied into `data/`.
 */
export function copyScenario(source: Scenario, { folder, packsRoot, ref }: Destination): NewFiles {
  const sourceFolder = path.dirname(source.file);
  const toCopy = new Set(filesBelow(sourceFolder));

  function destinationPath(file: string): string {
    if (isInside(sourceFolder, file)) return path.join(folder, path.relative(sourceFolder, file));
    if (isInside(packsRoot, file) || !isInside(source.packsRoot, file)) return file;
    toCopy.add(file);
    return path.join(folder, 'data', path.relative(source.packsRoot, file));
  }

  function rewrite(file: string): string {
    const text = readTextFile(file);
    const document = parseDocument(text);
    const edits = new Map<Scalar, string>();
    const scenarioVersion = `${ref.pack}/${ref.scenario}@${ref.version}`;
    for (const [key, value] of Object.entries(file === source.file ? ref : { scenarioVersion })) {
      const node = document.getIn(['metadata', key], true);
      if (isScalar(node)) edits.set(node, value as string);
      else if (file === source.file) {
        throw new ConveneError(
          'VALIDATION_ERROR',
          `${displayPath(file)} cannot be copied: metadata.${key} is not written in the file itself`,
        );
      }
    }
    visit(document, {
      Scalar(_, node) {
        if (node.tag !== '!include') return;
        const target = destinationPath(resolveIncludePath(file, String(node.value)));
        edits.set(node, path.relative(path.dirname(destinationPath(file)), target));
      },
    });
    return replaceScalars(text, edits);
  }

  const files: NewFiles = new Map();
  for (const file of toCopy)
    files.set(destinationPath(file), YAML_FILE.test(file) ? rewrite(file) : readFileSync(file));
  return files;
}

function replaceScalars(text: string, edits: Map<Scalar, string>): string {
  return [...edits]
    .flatMap(([{ range }, value]) => (range ? { start: range[0], end: range[1], value } : []))
    .sort((a, b) => b.start - a.start)
    .reduce(
      (edited, { start, end, value }) =>
        edited.slice(0, start) + yamlText(value) + edited.slice(end),
      text,
    );
}

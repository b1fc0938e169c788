// A panel file's `tests`, checked against the panel. They are no part of what a run pins.
import { createHash } from 'node:crypto';
import path from 'node:path';
import type { JsonObject } from '../../run/json';
import type { FileRef, PanelDefinition } from '../../run/panel/definition';
import { MAX_INPUT_FILE_BYTES, mediaTypeOf } from '../../run/panel/files';
import type { Watch } from '../../util/file-cache';
import { readUserFile, TextFileError } from '../../util/text-file';
import { checkInputs } from '../inputs/resolve';
import type { InputSchema } from '../inputs/schema';
import { declaredKeys, rootSchemaNode } from '../inputs/schema-walk';
import { errorIn, prefixPaths, type Finding, type Location, type Problem } from '../problem';
import { locateFindings, nearestNode, resolveIncludePath } from '../reading/document';
import type { Tree } from '../reading/yaml-tree';
import { quote, valueAt } from '../values';
import { checkFields } from './answer';
import { unknownName } from './check-decision';
import { unknownOutcome } from './check-panel';
import type { TestEntry } from './format';

/** One of a panel's tests, or a pack's fixture with its expected outcome. */
export interface TestCase extends Pick<TestEntry, 'expect' | 'fields' | 'review'> {
  name: string;
  /** Where the expectation is written. */
  at: Location;
  /** As written, so a file is still `@path`. */
  inputs: JsonObject;
  /** The files that the inputs name, by input. */
  files?: Record<string, { path: string; ref: FileRef }>;
  templateId?: string;
}

interface TestScope {
  definition: PanelDefinition;
  inputSchema: InputSchema;
  file: string;
  tree: Tree;
  watch: Watch;
}

export function defineTests(
  entries: TestEntry[],
  scope: TestScope,
): { tests: TestCase[]; problems: Problem[] } {
  const tests: TestCase[] = [];
  const findings = entries.flatMap((entry, i) => {
    const { name = `test ${i + 1}`, inputs = {} } = entry;
    const { files, findings: fileFindings } = readFiles(inputs, scope);
    const isDuplicate = tests.some((earlier) => earlier.name === name);
    const test = { ...entry, name, inputs, files, at: nearestNode(scope.tree, ['tests', i]).at };
    tests.push(test);
    const rules = { schema: scope.inputSchema, defaults: {}, alsoKnown: [] };
    const inputFindings =
      fileFindings.length > 0 ? fileFindings : checkInputs(rules, runInputsOf(test)).findings;
    return [
      ...(isDuplicate ? [errorIn(['name'], 'an earlier test has this name')] : []),
      ...prefixPaths('inputs', inputFindings),
      ...checkExpectation(entry, scope.definition),
    ].map((each) => errorIn([i, ...each.path], `tests[${i}]: ${each.message}`));
  });
  return { tests, problems: locateFindings(scope.tree, findings, ['tests']) };
}

/** The test's inputs, with each file's reference in place of its path. */
export function runInputsOf({ inputs, files = {} }: TestCase): JsonObject {
  const refs = Object.entries(files).map(([name, { ref }]): [string, FileRef] => [name, ref]);
  return { ...inputs, ...Object.fromEntries(refs) };
}

function readFiles(
  inputs: JsonObject,
  { definition, file: panelFile, watch }: TestScope,
): Pick<TestCase, 'files'> & { findings: Finding[] } {
  const files: TestCase['files'] = {};
  const findings = definition.fileInputs.flatMap((name) => {
    const value = valueAt(inputs, [name]);
    if (value === undefined) return [];
    if (typeof value !== 'string' || !/^@./.test(value))
      return errorIn([name], `input "${name}" takes a file: write its path as '@photo.jpg'`);
    const file = resolveIncludePath(panelFile, value.slice(1));
    watch(file);
    try {
      const content = readUserFile(file, { maxBytes: MAX_INPUT_FILE_BYTES });
      const mediaType = mediaTypeOf(content);
      if (!mediaType) return errorIn([name], `${value} is not a PNG, JPEG, GIF, WebP or PDF file`);
      const sha256 = createHash('sha256').update(content).digest('hex');
      const ref = { sha256, mediaType, size: content.length, name: path.basename(file) };
      files[name] = { path: file, ref };
      return [];
    } catch (error) {
      if (!(error instanceof TextFileError)) throw error;
      return errorIn([name], `${value}: ${error.reason}`);
    }
  });
  return { files, findings };
}

function checkExpectation(
  { expect, fields, review }: TestEntry,
  panel: PanelDefinition,
): Finding[] {
  if (review && !panel.review)
    return [errorIn(['review'], 'it expects a review, but the panel has no "review"')];
  if (expect === undefined)
    return review && !fields ? [] : [errorIn([], 'it needs "expect", with the outcome')];
  const outcome = panel.outcomes.find(({ name }) => name === expect);
  if (!outcome) return [errorIn(['expect'], unknownOutcome(expect, panel.outcomes))];
  if (!fields) return [];

  const schema = outcome.fields ?? {};
  const known = declaredKeys(rootSchemaNode(schema));
  const unknown = Object.keys(fields).flatMap((name) => {
    const message = unknownName('field', name, known);
    return message ? errorIn([name], `for the outcome ${quote(expect)}, ${message}`) : [];
  });
  // A test need not list every required field.
  return prefixPaths('fields', [...unknown, ...checkFields({ ...schema, required: [] }, fields)]);
}

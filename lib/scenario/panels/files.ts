// The panel files on disk, each loaded as a scenario.
import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import type { ContentFolders } from '../../config/paths';
import { ConveneError } from '../../util/errors';
import { cacheByFiles, type Watch } from '../../util/file-cache';
import { filesIn } from '../../util/folders';
import { didYouMean } from '../../util/nearest-name';
import { displayPath, errorAt, isError, sortAndDedupeProblems, startOfFile } from '../problem';
import { locateFindings, readDocument } from '../reading/document';
import { YAML_FILE, type Scenario } from '../reading/pack-files';
import { openPackIndex } from '../reading/pack-index';
import { checkShape } from '../reading/shape';
import { definePanel } from './define';
import { panelFileSchema } from './format';
import { panelRef, PANELS_PACK, scenarioOf } from './plan';
import { defineTests } from './tests';

export interface PanelIndex {
  /** Sorted within each folder. Of two with the same name, only the first folder's. */
  names(): string[];
  /** Reads only this panel's files. */
  load(name: string): Scenario;
}

export const panelName = (file: string): string => path.parse(file).name;

/** A name that starts with `_` is left out, so that it can be a part for `!include`. */
export function panelFilesIn(folder: string): string[] {
  return filesIn(folder, YAML_FILE).filter((file) => !panelName(file).startsWith('_'));
}

export function openPanelIndex(folders: string[], cacheTtlMs: number): PanelIndex {
  const filesOf = cacheByFiles(cacheTtlMs, (watch, folder) => {
    watch(folder);
    return panelFilesIn(folder);
  });
  const panelAt = cacheByFiles(cacheTtlMs, loadPanel);
  const files = (): string[] => folders.flatMap((folder) => filesOf(folder));
  return {
    names: () => [...new Set(files().map(panelName))],
    load(name) {
      const file = files().find((each) => panelName(each) === name);
      if (file) return panelAt(file);
      throw new ConveneError('SCENARIO_NOT_FOUND', `no panel "${name}"`);
    },
  };
}

/**
 * Loads a panel file from any folder. `value` and `panel` are set only if it has no errors, apart
 * from a test that does not fit the panel: a missing sample file must not stop real runs.
 */
export function loadPanel(watch: Watch, file: string): Scenario {
  const folder = path.dirname(file);
  const name = panelName(file);
  watch(folder);
  const document = readDocument(file, { packsRoot: folder, rootName: "the panel's folder", watch });
  const { tree } = document;
  const shape = checkShape(panelFileSchema, tree, { isStrict: true });
  // A value that could not be read is left out of the shape, and would cause false findings.
  const value = document.problems.some(isError) ? undefined : shape.value;
  const defined = value && definePanel(value, tree, { file, watch });
  const problems = sortAndDedupeProblems([
    ...checkFileName(file).map((message) => errorAt(startOfFile(file), message)),
    ...document.problems,
    ...shape.problems,
    ...(defined?.problems ?? []),
    ...locateFindings(tree, defined?.findings ?? []),
  ]);
  const loaded = {
    ...document,
    file,
    ref: panelRef(name),
    packsRoot: folder,
    templates: [],
    problems,
  };
  if (!defined?.inputSchema || problems.some(isError)) return loaded;
  const { panel, inputSchema } = defined;
  const { definition } = panel;
  const tested = defineTests(value?.tests ?? [], { definition, inputSchema, file, tree, watch });
  return {
    ...loaded,
    problems: sortAndDedupeProblems([...problems, ...tested.problems]),
    tests: tested.tests,
    panel,
    inputSchema,
    value: scenarioOf(name, definition, inputSchema.json),
  };
}

function checkFileName(file: string): string[] {
  const name = panelName(file);
  if (name.includes('@')) return ['a panel\'s file name must not contain "@"'];
  return panelFilesIn(path.dirname(file))
    .filter((other) => other !== file && panelName(other) === name)
    .map((other) => `${path.basename(other)} lies beside it; keep one of the two`);
}

export const isPanelPath = (text: string): boolean =>
  YAML_FILE.test(text) && (!/^[^/@]+\/[^/@]+@[^/@]+$/.test(text) || existsSync(text));

/** The ref of a panel file such as `panels/refund.yaml`. Any other text is returned as it is. */
export function panelRefOf({ panels = [], packs }: ContentFolders, fileOrRef: string): string {
  if (!isPanelPath(fileOrRef)) return fileOrRef;
  const file = path.resolve(fileOrRef);
  const name = panelName(file);
  const ref = panelRef(name);
  const refuse = (message: string): ConveneError =>
    new ConveneError('INVALID_SCENARIO_REF', `${fileOrRef} ${message}`);
  const files = panels.flatMap(panelFilesIn);
  const active = files.find((each) => panelName(each) === name);
  if (!existsSync(file)) {
    const hint = active
      ? ` (did you mean "${ref}", in ${displayPath(active)}?)`
      : didYouMean(displayPath(file), filesIn(path.dirname(file), YAML_FILE).map(displayPath));
    throw new ConveneError('SCENARIO_NOT_FOUND', `${fileOrRef}: no such file${hint}`);
  }
  const isThisFile = (other: string): boolean => realpathSync(other) === realpathSync(file);
  if (!active || !files.some(isThisFile)) {
    const folder = displayPath(panels[0] ?? 'panels');
    throw refuse(
      `is not a panel of the folder ${folder}: put it directly in there, with a name that does not start with "_", or set PANELS_DIR`,
    );
  }
  if (!isThisFile(active)) throw refuse(`is hidden by ${displayPath(active)}, of the same name`);
  const index = openPackIndex(packs, 0);
  const pack = index.findPack(PANELS_PACK);
  if (pack && index.scenarioNames(pack).includes(name))
    throw refuse(`is hidden by the scenario "${name}" in ${displayPath(pack.folder)}`);
  return ref;
}

import { statSync } from 'node:fs';
import path from 'node:path';
import { loadConfig } from '../../../lib/config';
import { projectVariables } from '../../../lib/config/project-env';
import { isObject } from '../../../lib/run/json';
import { scaffoldPanel } from '../../../lib/scaffold/new-panel';
import { loadPanel, panelFilesIn } from '../../../lib/scenario/panels/files';
import { panelStyleProblems, unsetVariables } from '../../../lib/scenario/panels/lint';
import { panelRef } from '../../../lib/scenario/panels/plan';
import { displayPath, type Problem } from '../../../lib/scenario/problem';
import { readDocument } from '../../../lib/scenario/reading/document';
import { ConveneError } from '../../../lib/util/errors';
import { printable, printJson } from '../../output/terminal';
import { report } from '../scenario/report';
import { checkProviderNames } from './models';

type Check = 'validate' | 'lint';

export function create(name: string, json = false): void {
  const file = displayPath(scaffoldPanel(loadConfig().PANELS_DIR, name));
  if (json) return printJson({ scenarioRef: panelRef(name), file });
  const word = /^[\w./-]+$/.test(file) ? file : panelRef(name);
  const inputs = '--set text="It came broken" --set orderValue=80';
  const lines = [
    `Wrote ${file}`,
    '',
    'Its seats ask the model in CONVENE_MODEL; `npx convene models` shows what is set. Next:',
    `  npx convene panel dry-run ${word} ${inputs}`,
    `  npx convene run ${word} ${inputs}`,
    `  npx convene test --record ${file}`,
  ];
  console.log(printable(lines.join('\n')));
}

export function check(kind: Check, given: string[], json = false): void {
  const targets = given.length > 0 ? given : [displayPath(loadConfig().PANELS_DIR)];
  const files = targets.flatMap((target) => {
    const found = filesAt(path.resolve(target), given.length === 0);
    if (found.length > 0) return found;
    const advice = 'write one with convene panel new NAME';
    throw new ConveneError('SCENARIO_NOT_FOUND', `${target} holds no panel; ${advice}`);
  });
  const problems = files.flatMap((file) => panelProblems(kind, file));
  report(`panel:${kind} ${targets.join(' ')}`, problems, json);
}

function filesAt(target: string, isFolder = false): string[] {
  return isFolder || isDirectory(target) ? panelFilesIn(target) : [target];
}

function isDirectory(target: string): boolean {
  try {
    return statSync(target).isDirectory();
  } catch {
    return false;
  }
}

export function panelProblems(kind: Check, file: string): Problem[] {
  const loaded = loadPanel(() => {}, file);
  return [
    ...loaded.problems,
    ...checkProviderNames(loaded),
    ...(kind === 'lint'
      ? [...panelStyleProblems(loaded), ...unsetVariables(loaded, projectVariables())]
      : []),
  ];
}

/** The panel files at a path that may also be a scenario, a pack or a folder of packs. */
export function panelsAt(target: string): string[] {
  const { PANELS_DIR } = loadConfig();
  return filesAt(target).filter((file) => {
    const { value } = readDocument(file).tree;
    if (!isObject(value)) return path.dirname(file) === PANELS_DIR;
    return (
      !('apiVersion' in value) && ['question', 'outcomes', 'seats'].some((key) => key in value)
    );
  });
}

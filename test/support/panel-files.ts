import path from 'node:path';
import { stringify } from 'yaml';
import type { JsonObject } from '../../lib/run/json';
import type { PanelDefinition } from '../../lib/run/panel/definition';
import { openCatalog } from '../../lib/scenario/catalog';
import { catalogProblems } from '../../lib/scenario/checks/lint';
import { merge } from '../../lib/scenario/values';
import { project } from './packs';

export const PANEL = 'panels/refund.yaml';
export const PANEL_REF = 'panels/refund@1.0.0';

/** A valid panel, merged with `changes`. */
export function panelYaml(changes: object = {}): string {
  const base = {
    question: 'Pay?',
    inputs: { n: 'number' },
    outcomes: ['pay', 'hold'],
    seats: { judge: { model: 'default' } },
  };
  return stringify(merge(base, changes));
}

/** A folder with one panel and `files`, and a catalog that reads `panels/`, then `shipped/`. */
export function panelProject(panel: string | Buffer, files: Record<string, string | Buffer> = {}) {
  const { at, write, catalog: packsOnly } = project({ [PANEL]: panel, ...files });
  const panels = [at('panels'), at('shipped')];
  const folders = { packs: [at('packs')], policies: [], agents: [], panels };
  const checked: PanelDefinition[] = [];
  const catalog = openCatalog({
    folders,
    cacheTtlMs: 0,
    agents: packsOnly.agents,
    checkPanel: (each) => void checked.push(each),
  });
  return {
    at,
    write,
    folders,
    catalog,
    /** The panels that compiles have passed to `checkPanel`. */
    checked,
    compile: (inputs: JsonObject, request: object = {}) =>
      catalog.compile({ scenarioRef: PANEL_REF, inputs, ...request }).plan,
    /** Each as `name.yaml:line severity: message`. */
    problems: () =>
      catalogProblems(catalog).map(
        ({ file, line, severity, message }) =>
          `${path.basename(file)}:${line} ${severity}: ${message}`,
      ),
  };
}

import path from 'node:path';
import type { z } from 'zod';
import type { Watch } from '../../util/file-cache';
import { filesIn } from '../../util/folders';
import {
  packFileSchema,
  scenarioFileSchema,
  templateFileSchema,
  type PackFile,
  type ScenarioFile,
  type TemplateFile,
} from '../format';
import { compileInputSchema, type InputSchema } from '../inputs/schema';
import type { Panel } from '../panels/define';
import { displayPath, errorAt, isError, startOfFile, warningAt, type Problem } from '../problem';
import type { TestCase } from '../panels/tests';
import {
  locateFindings,
  nearestNode,
  readDocument,
  type Document,
  type IncludeScope,
} from './document';
import { checkShape, type Checked } from './shape';
import { leaf } from './yaml-tree';

export const PACK_FILE = /^pack\.ya?ml$/i;
export const SCENARIO_FILE = /^scenario\.ya?ml$/i;
export const YAML_FILE = /\.ya?ml$/i;

/** A loaded pack, scenario or template file. `value` is set only if the file has no errors. */
interface Loaded<Value> extends Document, Checked<Value> {
  file: string;
}

export interface Pack extends Loaded<PackFile> {
  packsRoot: string;
  folder: string;
  /** Falls back to the folder's name. */
  slug: string;
}

export interface Template extends Loaded<TemplateFile> {
  /** Falls back to the file's name. */
  slug: string;
}

export interface Scenario extends Loaded<ScenarioFile> {
  ref: string;
  packsRoot: string;
  inputSchema?: InputSchema;
  templates: Template[];
  /** Set for a panel file that has no errors. */
  panel?: Panel;
  /** A panel file's `tests`. A pack's come from `readFixtures`. */
  tests?: TestCase[];
}

export function loadPack(watch: Watch, folder: string, packsRoot: string): Pack {
  watch(folder);
  const loaded = loadSingleFile(
    packFileSchema,
    filesIn(folder, PACK_FILE),
    path.join(folder, 'pack.yaml'),
    { packsRoot, watch },
  );
  return {
    ...loaded,
    packsRoot,
    folder,
    slug: loaded.draft?.metadata?.slug ?? path.basename(folder),
  };
}

/** Loads a scenario version's folder. The file's metadata must match its pack and folder names. */
export function loadScenario(
  watch: Watch,
  folder: string,
  packsRoot: string,
  packSlug: string,
): Scenario {
  watch(folder);
  const scope = { packsRoot, watch };
  const loaded = loadSingleFile(
    scenarioFileSchema,
    filesIn(folder, SCENARIO_FILE),
    path.join(folder, 'scenario.yaml'),
    scope,
  );
  const expected = {
    pack: packSlug,
    scenario: path.basename(path.dirname(folder)),
    version: path.basename(folder),
  };
  const mismatches = (['pack', 'scenario', 'version'] as const).flatMap((key) => {
    const declared = loaded.draft?.metadata?.[key];
    if (declared === undefined || declared === expected[key]) return [];
    const { at } = nearestNode(loaded.tree, ['metadata', key]);
    const container = key === 'pack' ? 'the pack' : 'its folder';
    return [
      errorAt(at, `metadata.${key} is "${declared}", but ${container} is named "${expected[key]}"`),
    ];
  });
  return completeScenario(
    withProblems(loaded, mismatches),
    `${packSlug}/${expected.scenario}@${expected.version}`,
    scope,
  );
}

/** Loads a scenario file that may be outside any pack. */
export function loadStandaloneScenario(file: string, packsRoot: string): Scenario {
  const scope = { packsRoot, watch: () => {} };
  const loaded = load(scenarioFileSchema, file, scope);
  const { pack, scenario, version } = loaded.draft?.metadata ?? {};
  return completeScenario(loaded, `${pack}/${scenario}@${version}`, scope);
}

function completeScenario(
  loaded: Loaded<ScenarioFile>,
  ref: string,
  scope: IncludeScope,
): Scenario {
  const json = loaded.draft?.spec?.inputs?.schema;
  const { schema, findings = [] } = json ? compileInputSchema(json) : {};
  return {
    ...withProblems(loaded, locateFindings(loaded.tree, findings, ['spec', 'inputs', 'schema'])),
    ref,
    packsRoot: scope.packsRoot,
    inputSchema: schema,
    templates: loadTemplates(path.join(path.dirname(loaded.file), 'templates'), ref, scope),
  };
}

function loadTemplates(folder: string, ref: string, scope: IncludeScope): Template[] {
  scope.watch(folder);
  const templates = filesIn(folder, YAML_FILE).map((file) => {
    const loaded = load(templateFileSchema, file, scope);
    return { ...loaded, slug: loaded.draft?.metadata?.slug ?? path.parse(file).name };
  });
  return templates.map((template) => {
    const at = (key: string) => nearestNode(template.tree, ['metadata', key]).at;
    const duplicate = templates.find((other) => other !== template && other.slug === template.slug);
    const declaredRef = template.draft?.metadata?.scenarioVersion ?? ref;
    return withProblems(template, [
      ...(duplicate
        ? [
            errorAt(
              at('slug'),
              `template "${template.slug}" is also defined in ${displayPath(duplicate.file)}`,
            ),
          ]
        : []),
      ...(declaredRef === ref
        ? []
        : [
            warningAt(
              at('scenarioVersion'),
              `the template names "${declaredRef}", but belongs to "${ref}"`,
            ),
          ]),
    ]);
  });
}

function loadSingleFile<Value>(
  schema: z.ZodType<Value>,
  [file, secondFile]: string[],
  defaultFile: string,
  scope: IncludeScope,
): Loaded<Value> {
  if (!file) {
    const problems = [
      errorAt(
        startOfFile(defaultFile),
        `${path.basename(defaultFile)} is missing, or its folder cannot be read`,
      ),
    ];
    return {
      file: defaultFile,
      tree: leaf(undefined, startOfFile(defaultFile)),
      included: [],
      problems,
    };
  }
  const conflicts = secondFile
    ? [
        errorAt(
          startOfFile(secondFile),
          `${path.basename(file)} lies beside it; keep one of the two`,
        ),
      ]
    : [];
  return withProblems(load(schema, file, scope), conflicts);
}

function load<Value>(schema: z.ZodType<Value>, file: string, scope: IncludeScope): Loaded<Value> {
  const document = readDocument(file, scope);
  return withProblems(
    { file, ...document, ...checkShape(schema, document.tree) },
    document.problems,
  );
}

function withProblems<File extends Loaded<unknown>>(file: File, more: Problem[]): File {
  const problems = [...file.problems, ...more];
  return { ...file, problems, value: problems.some(isError) ? undefined : file.value };
}

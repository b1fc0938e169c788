// A scenario's fixtures: sample inputs, and the outcomes that `convene test` expects of them.
import path from 'node:path';
import { z } from 'zod';
import { isObject, type JsonObject } from '../../run/json';
import { filesIn } from '../../util/folders';
import type { ScenarioFile } from '../format';
import { readInputsDocument } from '../inputs/parse';
import { checkInputs } from '../inputs/resolve';
import { unknownName } from '../panels/check-decision';
import type { TestCase } from '../panels/tests';
import { errorAt, errorIn, startOfFile, warningAt, type Problem } from '../problem';
import { DATA_FILE, locateFindings, nearestNode, readDocument } from '../reading/document';
import type { Scenario, Template } from '../reading/pack-files';
import { checkShape, type Draft } from '../reading/shape';
import { merge } from '../values';
import { DEFAULT_TEMPLATE, inputRulesOf } from '../variant';

/** Expectations have a file of their own, so that a fixture stays valid for `--inputs`. */
const EXPECTATIONS_FILE = /^_expect\.(ya?ml|json)$/i;

const outcomeSchema = z.string().trim().min(1);
const error = 'must be an outcome, or a map of templates to outcomes';
const byTemplateSchema = z
  .record(z.string(), outcomeSchema)
  .refine((map) => Object.keys(map).length > 0, { error });
const expectationsSchema = z.record(
  z.string(),
  z.union([outcomeSchema, byTemplateSchema], { error }),
);

interface Fixture {
  file: string;
  /** Absent if the file has an error. */
  inputs?: JsonObject;
  problems: Problem[];
}

export function mergedSpec(scenario: Scenario, template?: Template): Draft<ScenarioFile['spec']> {
  return merge(scenario.draft?.spec ?? {}, template?.draft?.spec?.overrides);
}

const folderOf = ({ file }: Scenario): string => path.join(path.dirname(file), 'fixtures');

export const hasExpectations = (scenario: Scenario): boolean =>
  filesIn(folderOf(scenario), EXPECTATIONS_FILE).length > 0;

/** `samples` has the inputs of the valid fixtures. */
export function readFixtures(scenario: Scenario): {
  samples: JsonObject[];
  tests: TestCase[];
  problems: Problem[];
} {
  const fixtures = filesIn(folderOf(scenario), DATA_FILE)
    .filter((file) => !EXPECTATIONS_FILE.test(path.basename(file)))
    .map((file) => readFixture(scenario, file));
  const { tests, problems } = readExpectations(scenario, fixtures);
  return {
    samples: fixtures.flatMap(({ inputs }) => (inputs ? [inputs] : [])),
    tests,
    problems: [...fixtures.flatMap((fixture) => fixture.problems), ...problems],
  };
}

/** Validates a fixture like a request that names no template. */
function readFixture(scenario: Scenario, file: string): Fixture {
  const { tree, problems } = readInputsDocument(file);
  if (!scenario.inputSchema || problems.length > 0 || !isObject(tree.value))
    return { file, problems };
  const template = scenario.templates.find(({ slug }) => slug === DEFAULT_TEMPLATE);
  const rules = inputRulesOf(scenario.inputSchema, mergedSpec(scenario, template), template);
  const findings = checkInputs(rules, tree.value).findings.map((each) =>
    errorIn(each.path, `fixture ${path.basename(file)}: ${each.message}`),
  );
  const inputs = findings.length === 0 ? tree.value : undefined;
  return { file, inputs, problems: locateFindings(tree, findings) };
}

function readExpectations(
  scenario: Scenario,
  fixtures: Fixture[],
): { tests: TestCase[]; problems: Problem[] } {
  const [file, second] = filesIn(folderOf(scenario), EXPECTATIONS_FILE);
  if (!file) return { tests: [], problems: [] };
  if (second) {
    const message = `${path.basename(file)} lies beside it; keep one of the two`;
    return { tests: [], problems: [errorAt(startOfFile(second), message)] };
  }
  const { tree, problems } = readDocument(file);
  if (problems.length > 0) return { tests: [], problems };
  const shape = checkShape(expectationsSchema, tree, { isStrict: true });
  problems.push(...shape.problems);

  const nameOf = (fixture: Fixture): string => path.parse(fixture.file).name;
  const templateIds = [
    ...new Set([DEFAULT_TEMPLATE, ...scenario.templates.map(({ slug }) => slug)]),
  ];
  const kinds = scenario.value?.spec.outputs?.expectedDecisionKinds;
  const tests = Object.entries(shape.value ?? {}).flatMap(([name, entry]) => {
    const [fixture, other] = fixtures.filter((each) => nameOf(each) === name);
    const mistake = other
      ? `two fixtures are named "${name}"; rename one`
      : unknownName('fixture', name, fixtures.map(nameOf));
    if (mistake) problems.push(errorAt(nearestNode(tree, [name]).at, mistake));
    const byTemplate = typeof entry === 'string' ? { [DEFAULT_TEMPLATE]: entry } : entry;
    return Object.entries(byTemplate).flatMap(([templateId, expect]) => {
      const { at } = nearestNode(tree, [name, templateId]);
      const unknownTemplate = unknownName('template', templateId, templateIds);
      if (unknownTemplate) problems.push(errorAt(at, unknownTemplate));
      // The list is advice, and an agent may commit to another action.
      const unknownOutcome = kinds && unknownName('outcome', expect, kinds);
      if (unknownOutcome) problems.push(warningAt(at, unknownOutcome));
      if (!fixture?.inputs) return [];
      const label = templateId === DEFAULT_TEMPLATE ? name : `${name} (${templateId})`;
      return { name: label, at, inputs: fixture.inputs, templateId, expect };
    });
  });
  return { tests, problems };
}

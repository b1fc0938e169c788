import { parseScenarioRef } from '../../console/launch/scenario-ref';
import { runHeader } from '../../lib/run/header';
import { resolveFilterRef } from '../../lib/scenario/catalog';
import { listScenariosOf } from '../../lib/scenario/listing';
import { sortVersions } from '../../lib/scenario/reading/versions';
import { errorFrom, project, scenarioYaml } from '../support/packs';

const fileOf = (version: string) => `packs/demo/scenarios/review/${version}/scenario.yaml`;
const projectOf = (...versions: string[]) =>
  project(
    Object.fromEntries(versions.map((version) => [fileOf(version), scenarioYaml({}, { version })])),
  );

test('versions are in semantic version order, after names that are no numbers', () => {
  const ordered = [
    ...['draft', '0.9', '1.9.0', '1.10.0', '2.0.0-1', '2.0.0-alpha', '2.0.0-alpha.2'],
    ...['2.0.0-alpha.10', '2.0.0-rc.1', '2', '2.0.1+build.7', 'v3.0.0', '10.0.0'],
  ];
  expect(sortVersions([...ordered].reverse())).toEqual(ordered);
  expect(sortVersions([...ordered].sort())).toEqual(ordered);
});

test.each(['demo/review', 'demo/review@latest'])(
  '%s is pinned to the newest version',
  (scenarioRef) => {
    const { compile, catalog } = projectOf('1.9.0', '1.10.0', '1.10.0-rc.1');
    const plan = compile({ scenarioRef });
    const { request } = runHeader({ runId: 'r', createdAt: '', plan, request: { scenarioRef } });
    const pinned = { scenarioRef: 'demo/review@1.10.0' };
    expect([plan.scenario, plan.descriptor.session.metadata, request]).toMatchObject([
      pinned,
      pinned,
      pinned,
    ]);
    expect(listScenariosOf(catalog, 'demo')[0]!.versions.at(-1)).toBe('1.10.0');
    expect(parseScenarioRef(scenarioRef)).toEqual({
      pack: 'demo',
      scenario: 'review',
      version: 'latest',
    });
  },
);

test('a broken newest version is reported, not skipped', () => {
  const { compile } = project({ [fileOf('2.0.0')]: 'kind: [' });
  expect(errorFrom(() => compile({ scenarioRef: 'demo/review' }))).toMatch(
    /^INVALID_PACK_DATA.*2\.0\.0/s,
  );
});

test('a version that is named latest keeps its ref', () => {
  const plan = projectOf('latest', '2.0.0').compile({ scenarioRef: 'demo/review@latest' });
  expect(plan.scenario.scenarioRef).toBe('demo/review@latest');
});

test.each([
  ['demo/review@latest', 'demo/review@2.0.0'],
  ['demo/review', 'demo/review'],
  ['gone/review@latest', 'gone/review@latest'],
])('the filter %s looks for %s', (scenarioRef, expected) => {
  expect(resolveFilterRef(projectOf('2.0.0').catalog, { scenarioRef })).toEqual({
    scenarioRef: expected,
  });
});

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { contentFolders, packageRoot } from '../../lib/config/paths';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';
import { openCatalog } from '../../lib/scenario/catalog';
import { readFixtures } from '../../lib/scenario/checks/fixtures';
import { readRecording, writeRecording, type RecordedCall } from '../../lib/testing/recording';
import { findSuites } from '../../lib/testing/suites';
import { project, VERSION } from '../support/packs';
import { PANEL_REF, panelProject, panelYaml } from '../support/panel-files';
import { newPng } from '../support/photo-panel';

const withTests = (...tests: object[]) =>
  panelProject(
    panelYaml({
      inputs: { photo: { type: 'file', optional: true } },
      outcomes: { pay: { fields: { sum: 'number', note: 'string' } }, hold: 'Wait' },
      tests,
    }),
    { 'panels/a.png': newPng(), 'panels/a.txt': 'text' },
  );

describe("a panel's tests", () => {
  const valid = { inputs: { n: 1 }, expect: 'pay' };

  test.each([
    [{ expect: 'pey' }, 'unknown outcome "pey" (did you mean "pay"?)'],
    [{ expect: undefined }, 'it needs "expect"'],
    [{ inputs: {} }, 'inputs.n is required'],
    [{ inputs: { n: 'one' } }, 'inputs.n'],
    [{ inputs: { n: 1, foto: 2 } }, 'unknown input "foto"'],
    [{ inputs: { n: 1, photo: 'a.png' } }, 'takes a file'],
    [{ inputs: { n: 1, photo: '@b.png' } }, '@b.png: no such file'],
    [{ inputs: { n: 1, photo: '@a.txt' } }, '@a.txt is not a PNG'],
    [{ fields: { total: 1 } }, 'unknown field "total"'],
    [{ fields: { sum: 'ten' } }, 'fields.sum'],
    [{ review: true }, 'the panel has no "review"'],
    [{ name: 'test 1' }, 'an earlier test has this name'],
  ])('%j is reported, and real runs go on', (change, message) => {
    const panel = withTests(valid, { ...valid, ...change });
    const [problem, ...others] = panel.problems();
    expect(problem).toMatch(/^refund\.yaml:\d+ error: tests\[1\]: /);
    expect(problem).toContain(message);
    expect(others).toEqual([]);
    expect(panel.compile({ n: 1 }).scenario.inputs).toEqual({ n: 1 });
  });

  test('are in neither the plan nor what a backtest pins', () => {
    const panel = withTests({
      name: 'A marker',
      inputs: { n: 1, photo: '@a.png' },
      expect: 'pay',
      fields: { sum: 1 },
    });
    expect(panel.problems()).toEqual([]);
    const { scenario, panel: pinned } = panel.catalog.variant(PANEL_REF);
    expect(scenario.tests).toMatchObject([{ name: 'A marker' }]);
    expect(JSON.stringify([panel.compile({ n: 1 }), pinned])).not.toContain('A marker');
  });
});

describe("a pack's expectations", () => {
  function read(expectations: string) {
    const { catalog } = project({
      [`${VERSION}/fixtures/small.json`]: '{ "amount": 5 }',
      [`${VERSION}/fixtures/other.json`]: '{ "amount": 6 }',
      [`${VERSION}/fixtures/_expect.yaml`]: expectations,
    });
    return readFixtures(catalog.index.scenariosOf(catalog.index.allPacks()[0])[0][0]);
  }

  test('make tests of the fixtures that they name, and are no fixture themselves', () => {
    expect(read('small: approve')).toMatchObject({
      samples: [{ amount: 6 }, { amount: 5 }],
      tests: [{ name: 'small', inputs: { amount: 5 }, expect: 'approve' }],
      problems: [],
    });
  });

  test.each([
    ['smal: approve', 'unknown fixture "smal" (did you mean "small"?)'],
    ['small: { strictest: approve }', 'unknown template "strictest"'],
    ['small: [approve]', 'must be an outcome, or a map of templates to outcomes'],
    ['small:', 'must be an outcome'],
    ['small: {}', 'must be an outcome'],
  ])('%s is an error', (text, message) => {
    expect(read(text).problems).toMatchObject([
      { severity: 'error', line: 1, message: expect.stringContaining(message) },
    ]);
  });
});

test('tests are found by file, folder or ref, and finding none is an error', () => {
  const at = (name: string) => path.join(packageRoot, name);
  const config = loadConfig({ PACKS_DIR: at('packs'), PANELS_DIR: at('panels') });
  const folders = contentFolders(config);
  const catalog = openCatalog({
    folders,
    agents: openAgentRegistry(folders.agents),
    cacheTtlMs: Infinity,
  });
  const names = (...targets: string[]) =>
    findSuites(config, catalog, targets).map(({ name }) => name);
  const [loan, expense] = ['lending/loan-underwriting@1.0.0', 'panels/expense-approval.yaml'];
  const version = at('packs/lending/scenarios/loan-underwriting/1.0.0');

  expect(findSuites(config, catalog, []).flatMap(({ error }) => error ?? [])).toEqual([]);
  expect(names()).toEqual(expect.arrayContaining([expense, loan]));
  for (const target of [loan, at('packs/lending'), `${version}/fixtures/prime-borrower.json`])
    expect(names(target, `${version}/scenario.yaml`)).toEqual([loan]);
  expect(names(at('panels'), 'panels/expense-approval@1.0.0')).toEqual([expense]);
  expect(() => names(loan, at('panels/support-triage.yaml'))).toThrow('No test was found in');
  expect(() => names('panels/nothing.yaml')).toThrow('no such file or folder');
  const empty = { ...config, PACKS_DIR: at('docs'), PANELS_DIR: at('docs') };
  expect(() => findSuites(empty, catalog, [])).toThrow('No test was found in docs');
});

test('a recording is the same in any order of calls, and a damaged one is refused', () => {
  const { at, write } = project({});
  const call = (seat: string, occurrence: number): RecordedCall => ({
    seat,
    model: 'default',
    api: 'chat',
    requestHash: 'h',
    occurrence,
    error: { code: 'MODEL_FAILED' },
  });
  const calls = [call('a', 2), call('a', 10), call('b', 0)];
  const cases = (list: RecordedCall[]) =>
    ['1', '2'].map((inputsHash) => ({ test: 't', inputsHash, calls: list }));
  writeRecording(at('a.json'), { cases: cases(calls) });
  writeRecording(at('b.json'), { cases: cases([...calls].reverse()).reverse() });
  const text = readFileSync(at('b.json'), 'utf8');
  expect(text).toBe(readFileSync(at('a.json'), 'utf8'));
  expect(readRecording(at('b.json'))).toEqual({ version: 1, cases: cases(calls) });

  write('a.json', `<<<<<<< HEAD\n${text}`);
  write('b.json', text.replace('"error"', '"reply"'));
  expect(() => readRecording(at('a.json'))).toThrow('a.json is not valid JSON');
  expect(() => readRecording(at('b.json'))).toThrow('cases[0].calls[0]: has neither');
});

import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { listPacks, listScenarios } from '../../lib/scenario/listing';
import {
  errorFrom,
  packYaml,
  project,
  SCENARIO,
  scenarioYaml,
  templateYaml,
  VERSION,
} from '../support/packs';

/** A scenario whose `contextTemplate` is written as `yaml`, from line 29 on. */
const withContext = (yaml: string) =>
  `${scenarioYaml()}    contextTemplate:\n${yaml.replace(/^/gm, '      ')}\n`;
const open = (yaml: string, files = {}) => project({ [SCENARIO]: withContext(yaml), ...files });
const contextOf = (yaml: string, files = {}) => open(yaml, files).compile().scenario.sessionContext;
const SHARED = '../../../../_shared';

describe('files as people save them', () => {
  const clean = withContext('city: Zürich 東京\nnote: |\n  one\n  two');
  test.each([
    ['a byte-order mark', `\uFEFF${clean}`],
    ['UTF-16 and CRLF', Buffer.from(`\uFEFF${clean.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['document markers', `%YAML 1.1\n---\n${clean}...\n`],
  ])('%s changes nothing', (_, content) => {
    expect(project({ [SCENARIO]: content }).compile().scenario.sessionContext).toEqual({
      city: 'Zürich 東京',
      note: 'one\ntwo\n',
    });
  });

  test('.yml, a pack folder with spaces and stray files change nothing', () => {
    const stray = [
      'packs/.DS_Store',
      `${SCENARIO}~`,
      `${VERSION}/templates/._default.yaml`,
      `${VERSION}/templates/default.yaml.bak`,
      `${VERSION}/fixtures/.#a.json`,
    ];
    const { at, compile, problems } = project(
      Object.fromEntries(stray.map((file) => [file, '\0{'])),
    );
    const before = compile();
    renameSync(at(SCENARIO), at(`${VERSION}/scenario.yml`));
    renameSync(at('packs/demo'), at('packs/my demo'));
    expect(compile()).toEqual(before);
    expect(problems()).toEqual([]);
  });

  test('a version written as a number keeps its digits', () => {
    const { compile } = project({
      'packs/demo/scenarios/review/1.10/scenario.yaml': scenarioYaml().replaceAll('1.0.0', '1.10'),
    });
    expect(compile({ scenarioRef: 'demo/review@1.10' }).descriptor.session.modeVersion).toBe(
      '1.10',
    );
  });

  test('codes, dates and "no" stay text, and numbers stay numbers', () => {
    expect(contextOf('a: no\nb: 007\nc: 2026-01-02\nd: 0.5\ne: 0\n010: x')).toEqual({
      a: 'no',
      b: '007',
      c: '2026-01-02',
      d: 0.5,
      e: 0,
      '010': 'x',
    });
  });

  test('an unquoted placeholder is a placeholder', () => {
    expect(contextOf('a: {{ inputs.amount }}\nb: [{{inputs.amount}}]')).toEqual({ a: 10, b: [10] });
  });

  test('anchors and merge keys work, and own keys win', () => {
    expect(contextOf('a: &a {x: 1, y: 1}\nb: {y: 2, <<: [*a, {x: 3, z: 3}]}').b).toEqual({
      x: 1,
      y: 2,
      z: 3,
    });
  });

  test.each([
    ['a: 1\na: 2', /:30:7 error: duplicate key "a", first on line 29/],
    ['a: {{ inputs.amount }}-review', /:29:\d+ error: .*must be in quotes/],
    ['__proto__: {x: 1}', /:29:7 error: the key "__proto__" is not allowed/],
    ['a: 12345678901234567890', /cannot be held exactly/],
    ['a: .inf', /cannot be held exactly/],
    ['a: !inclde b.yaml', /the tag !inclde is not supported/],
    ['a: &a [*a]', /alias \*a has no anchor/],
    [`a: ${'['.repeat(70)}${']'.repeat(70)}`, /more than 64 levels/],
    [`a: ${'['.repeat(20000)}${']'.repeat(20000)}`, /more than 64 levels/],
    [`a: ${'x'.repeat(1024 * 1024)}`, /the limit is 1048576/],
  ])('mistake %# is one error that names its cause', (yaml, expected) => {
    expect(open(yaml).problems()).toEqual([expect.stringMatching(expected)]);
  });

  test('aliases cannot multiply a file without bound', () => {
    const levels = Array.from(
      { length: 30 },
      (_, i) => `l${i + 1}: &l${i + 1} [${`*l${i},`.repeat(9)}]`,
    );
    expect(errorFrom(open(['l0: &l0 x', ...levels].join('\n')).compile)).toContain(
      'grows past 8 MiB',
    );
  });
});

describe('includes', () => {
  test('nest, each relative to its own file, and an empty file is null', () => {
    const files = {
      'packs/_shared/a.yaml': 'b: !include more/b.json\nc: !include more\\c.yml',
      'packs/_shared/more/b.json': '{\n\t"n": 1\n}',
      'packs/_shared/more/c.yml': '',
    };
    expect(contextOf(`a: !include ${SHARED}/a.yaml`, files)).toEqual({
      a: { b: { n: 1 }, c: null },
    });
  });

  test('a mistake in a fragment is reported in the fragment', () => {
    const { problems } = open(`a: !include ${SHARED}/a.yaml`, {
      'packs/_shared/a.yaml': 'x:\n  y: "{{ inputs.amonut }}"',
    });
    expect(problems()).toEqual([
      expect.stringMatching(/^a\.yaml:2:3 error: .*did you mean "amount"/),
    ]);
  });

  test.each([
    [`${SHARED}/../../outside.yaml`, 'path escapes PACKS_DIR:'],
    [`${SHARED}/link.yaml`, 'path escapes PACKS_DIR through a symbolic link'],
    [`${SHARED}/absent.yaml`, 'target not found'],
    [`${SHARED}/notes.txt`, 'target must end in'],
    ['scenario.yaml', 'cycle detected'],
  ])('%s is refused', (target, reason) => {
    const { at, compile } = open(`a: !include ${target}`, {
      'outside.yaml': 'x',
      'packs/_shared/notes.txt': 'x',
    });
    symlinkSync(at('outside.yaml'), at('packs/_shared/link.yaml'));
    expect(errorFrom(compile)).toMatch(
      new RegExp(`^INVALID_PACK_DATA: .*scenario.yaml:29:\\d+: !include ${reason}`),
    );
  });

  test.each([
    ['fan out', 12, 9, 'grows past 8 MiB'],
    ['nest', 20, 1, 'more than 16 files deep'],
  ])('cannot %s without bound', (_, depth, width, reason) => {
    const files = Array.from({ length: depth + 1 }, (_, i) => [
      `${VERSION}/${i}.yaml`,
      i < depth ? `- !include ${i + 1}.yaml\n`.repeat(width) : 'x',
    ]);
    expect(errorFrom(open('a: !include 0.yaml', Object.fromEntries(files)).compile)).toContain(
      reason,
    );
  });

  test('cannot number more than 200', () => {
    const names = Array.from({ length: 201 }, (_, i) => `${i}.yaml`);
    const files = Object.fromEntries(names.map((name) => [`${VERSION}/${name}`, 'x']));
    expect(
      errorFrom(open(names.map((name) => `${name}: !include ${name}`).join('\n'), files).compile),
    ).toContain('at most 200');
  });
});

describe('a catalog that is being edited', () => {
  test('sees a changed fragment, a new template and a removed version at the next call', async () => {
    const { at, write, compile, catalog } = open(`a: !include ${SHARED}/a.yaml`, {
      'packs/_shared/a.yaml': '1',
    });
    const loaded = () => catalog.variant('demo/review@1.0.0').scenario;
    const untilCached = async () => {
      while (loaded() !== loaded()) await setTimeout(10);
    };
    await untilCached();
    for (const value of [2, 3]) {
      write('packs/_shared/a.yaml', `${value}`);
      expect(compile().scenario.sessionContext).toEqual({ a: value });
    }
    await untilCached();
    write(`${VERSION}/templates/big.yaml`, templateYaml('big', { defaults: { amount: 99 } }));
    expect(compile({ templateId: 'big' }).scenario.inputs).toEqual({ amount: 99 });
    await untilCached();
    rmSync(at(VERSION), { recursive: true });
    expect(errorFrom(compile)).toMatch(/^VERSION_NOT_FOUND/);
  });

  test('keeps what it has read while its TTL lasts', () => {
    const { write, compile } = project({}, 3_600_000);
    const before = compile();
    write(SCENARIO, 'broken');
    expect(compile()).toEqual(before);
  });

  test('reports what is broken, and serves the rest', () => {
    const { catalog, compile, problems } = project({
      'packs/bad/pack.yaml': 'metadata: [',
      'packs/demo copy/pack.yaml': packYaml('demo'),
      'packs/demo/scenarios/review/2.0.0/scenario.yaml': scenarioYaml(),
      [`${VERSION}/templates/odd.yaml`]: templateYaml('odd', { defaults: 5 }),
    });
    expect(listPacks(catalog)).toEqual([{ slug: 'demo', name: 'demo' }]);
    expect(listScenarios(catalog)).toMatchObject([{ versions: ['1.0.0'], templates: [] }]);
    expect(compile().scenario.title).toBe('Review');
    expect(errorFrom(() => compile({ templateId: 'odd' }))).toMatch(/^INVALID_PACK_DATA/);
    expect(errorFrom(() => compile({ scenarioRef: 'bad/x@1' }))).toMatch(/^INVALID_PACK_DATA/);
    expect(problems()).toEqual([
      expect.stringMatching(/^pack.yaml:1:\d+ error: syntax error/),
      expect.stringContaining('the slug "demo" is taken'),
      'odd.yaml:6:3 error: spec.defaults must be a map, not 5',
      'scenario.yaml:6:3 error: metadata.version is "1.0.0", but its folder is named "2.0.0"',
    ]);
  });
});

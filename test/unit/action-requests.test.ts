import fc from 'fast-check';
import { renderRequest, showRequest } from '../../lib/actions/render';
import { resolveRequest } from '../../lib/actions/resolve';
import { trackSecrets } from '../../lib/remote/secrets';
import { panelProject, panelYaml } from '../support/panel-files';

const SHOP = 'https://shop.example';
const SEEDED = { seed: 20, numRuns: 300 };

const render = (action: object, inputs: object = {}) =>
  renderRequest({ post: SHOP, ...action }, { inputs }, { key: 'default', body: { a: 1 } });
const resolve = (action: object, inputs: object = {}, env: Record<string, string> = {}) =>
  resolveRequest(render(action, inputs), (name) => env[name]);

const PIECES = ['.', '..', '/', '\\', '@', ':', '?', '#', '&', '%', '%2e', '-', ' ', '\r\n', '\0'];
const awkwardText = fc
  .array(
    fc.oneof(
      fc.constantFrom(...PIECES, '"', '${TOKEN}', '{{ 1 }}', 'other.example'),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 3 }),
    ),
    { minLength: 1, maxLength: 5 },
  )
  .map((pieces) => pieces.join(''));

test('no value changes the host, and each reads back from the path, query, header and body', () => {
  const starts = fc.constantFrom(SHOP, '${BASE}', 'https://${HOST}');
  const env = { BASE: SHOP, HOST: 'shop.example', TOKEN: 'secret-token' };
  const property = fc.property(starts, awkwardText, (start, v) => {
    const action = {
      post: `${start}/{{ inputs.v }}/refunds?q={{ inputs.v }}`,
      headers: { 'X-Case': '{{ inputs.v }}' },
      body: { whole: '{{ inputs.v }}', inside: '<{{ inputs.v }}>' },
    };
    if (v === '.' || v === '..')
      return expect(() => resolve(action, { v }, env)).toThrow('segment');
    const { origin, path, headers, body } = resolve(action, { v }, env);
    expect([origin, new URL(origin + path).origin]).toEqual([SHOP, SHOP]);
    const [, segment = '', query = ''] = /^\/([\w.~%-]+)\/refunds\?q=([\w.~%-]+)$/.exec(path)!;
    expect(headers['x-case']).toMatch(/^[!-~]([ -~]*[!-~])?$/);
    expect([segment, query, headers['x-case']!].map(decodeURIComponent)).toEqual([v, v, v]);
    expect(JSON.parse(body)).toEqual({ whole: v, inside: `<${v}>` });
  });
  fc.assert(property, SEEDED);
});

test('a key is safe in a header, and its values read back from it', () => {
  const property = fc.property(awkwardText, awkwardText, (a, b) => {
    const { key } = render({ key: 'r-{{ inputs.a }}-{{ inputs.b }}' }, { a, b });
    expect(key).toMatch(/^[!-~]{1,255}$/);
    if (key.includes('%%')) return;
    expect(/^r-(.*)-([^-]*)$/.exec(key)!.slice(1).map(decodeURIComponent)).toEqual([a, b]);
  });
  fc.assert(property, SEEDED);

  const keyOf = (a: unknown) => render({ key: 'r-{{ inputs.a }}' }, { a }).key;
  expect(keyOf('T-1')).toBe('r-T-1');
  const long = 'x'.repeat(300);
  expect(keyOf(`${long}1`)).toHaveLength(255);
  expect(keyOf(`${long}1`)).not.toBe(keyOf(`${long}2`));
  for (const empty of ['', null]) expect(() => keyOf(empty)).toThrow(/inputs.a is empty/);
  expect(() => keyOf('\ud800')).toThrow(/unpaired surrogate/);
});

test('a body keeps its types, and variables are escaped for their place', () => {
  const action = {
    post: '${BASE}/in?token=${TOKEN}',
    body: { n: '{{ inputs.n * 2 }}', list: ['{{ inputs }}', null, true], token: '"${TOKEN}' },
  };
  const sent = resolve(action, { n: 2 }, { BASE: `${SHOP}:8443/v1`, TOKEN: 'a&"b\n' });
  expect(sent).toMatchObject({ origin: `${SHOP}:8443`, path: '/v1/in?token=a%26%22b' });
  expect(JSON.parse(sent.body)).toEqual({ n: 4, list: [{ n: 2 }, null, true], token: '"a&"b' });
  expect(showRequest(render(action, { n: 2 }))).toMatchObject({
    url: action.post,
    body: { token: '"${TOKEN}' },
  });
});

test.each<[object, Record<string, string>, RegExp]>([
  [{ post: '${BASE}/{{ inputs.v }}' }, { BASE: 'https:/' }, /would be a part of the host/],
  [{ post: '${BASE}{{ inputs.v }}' }, { BASE: SHOP }, /would be a part of the host/],
  [{ post: '${BASE}/x' }, { BASE: 'ftp://a' }, /^\$\{BASE\}\/x must be an http/],
  [{ post: '${BASE}/x' }, { BASE: 'https://me:pw@shop.example' }, /without a user name/],
  [{ post: `${SHOP}/a/{{ '' }}/b` }, {}, /post cannot be evaluated: an empty value/],
  [{ post: `${SHOP}/a/{{ '..' }}/b` }, {}, /would remove a segment/],
  [{ post: `${SHOP}/a/{{ '' }}.{{ '' }}` }, {}, /an empty value/],
  [{ headers: { a: '${A}' }, body: '${B}' }, {}, /A is not set.* B is not set/],
  [{ headers: { a: '${A}' } }, { A: 'x\ny' }, /^A is used in a header/],
  [{ body: { a: '{{ inputs.absent }}' } }, {}, /body cannot be evaluated: .*absent/],
])('%j with %j is not sent', (action, env, message) => {
  expect(() => resolve(action, { v: 'other.example' }, env)).toThrow(message);
});

test('a secret is masked whole, in part, and where the text was cut within it', () => {
  const secrets = trackSecrets(() => 'https://hooks.example/services/abcdef0123456789');
  secrets.variables('URL');
  expect(secrets.mask('Cannot POST /x/abcdef0123456789')).toBe('Cannot POST /x/[redacted]');
  expect(secrets.mask(`${'.'.repeat(100)}abcdef01234`, true)).toMatch(/^\.+$/);
});

describe('a panel file', () => {
  const problemsOf = (action: object) =>
    panelProject(panelYaml({ then: { pay: [{ post: SHOP, ...action }] } })).problems();

  test.each<[object, string]>([
    [{ post: 'https://{{ inputs.n }}.example/a' }, 'error: a case must not choose'],
    [{ post: `${SHOP}{{ inputs.n }}` }, 'error: a case must not choose'],
    [{ post: `${SHOP}:{{ inputs.n }}/a` }, 'error: a case must not choose'],
    [{ post: '${BASE}{{ inputs.n }}' }, 'error: a case must not choose'],
    [{ post: '{{ inputs.n }}' }, 'error: a case must not choose'],
    [{ post: 'shop.example/a' }, 'error: post must be an http'],
    [{ post: `${SHOP}:99999/a` }, 'error: post must be an http'],
    [{ post: 'https://me:pw@shop.example' }, 'error: post must hold no user name'],
    [{ post: `${SHOP}/a#b` }, 'error: post must hold no space'],
    [{ headers: { 'a b': 'x' } }, 'is not a valid header name'],
    [{ headers: { Host: 'x' } }, 'error: Convene sets the header host'],
    [{ headers: { 'Idempotency-Key': 'x' } }, 'use "key" instead'],
    [{ headers: { a: 'x', A: 'y' } }, 'is given twice'],
    [{ headers: { a: 'x\ny' } }, 'must be one line of ASCII'],
    [{ headers: { 'content-type': 'text/xml' } }, 'must be a JSON type'],
    [{ headers: { Authorization: 'Bearer abc' } }, 'warning: authorization is stored'],
    [{ key: 'refund' }, 'warning: key has no {{ }}'],
    [{ key: '${A}-{{ inputs.n }}' }, 'error: key must hold no ${NAME}'],
    [{ key: '{{ inputs.n }}{{ run.id }}' }, 'error: two cases could get one key'],
    [{ body: { a: ['${A'] } }, 'error: body must write a variable'],
    [{ body: { '{{ inputs.n }}': 1 } }, 'error: a name in body cannot be computed'],
  ])('with %j has one problem', (action, message) => {
    expect(problemsOf(action)).toEqual([expect.stringContaining(message)]);
  });

  test.each([
    '${URL}',
    '${BASE}/a/{{ inputs.n }}',
    'http://${HOST}:${PORT}?n={{ inputs.n }}',
    'http://[::1]:8080/{{ inputs.n > 1 ? "a#" : "b" }}',
  ])('may post to %s', (post) => expect(problemsOf({ post })).toEqual([]));
});

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import fc from 'fast-check';
import { AgentOutput } from '../../lib/hosting/agent-output';
import { agentProfile } from '../../lib/manifest/agent-profile';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';

let root: string;
beforeEach(() => {
  root = mkdtempSync(path.join(tmpdir(), 'convene-registry-'));
});
afterEach(() => rmSync(root, { recursive: true }));

function write(name: string, content: string | Buffer): string {
  const file = path.join(root, name);
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, content);
  return file;
}
const entrypoint = { type: 'python_file', value: 'agents/a/main.py' };
const json = (fields = {}) =>
  JSON.stringify({ id: 'a', name: 'Zoë', framework: 'custom', entrypoint, ...fields }, null, '\t');
const open = () => openAgentRegistry(['own', 'absent', 'shipped'].map((f) => path.join(root, f)));

describe('the agent registry', () => {
  it('profiles a manifest that uses every field of the reference format', () => {
    write(
      'own/manifests/a.json',
      json({
        framework: 'langgraph',
        version: '1.0.0',
        host: {
          python: 'python3',
          node: 'node',
          env: { A: 'b' },
          args: [],
          cwd: '.',
          requirementsFile: 'r.txt',
          install: {},
          startupTimeoutMs: 9,
          healthTimeoutMs: 9,
        },
        macp: { role: 'fraud', supportedMessageTypes: ['Evaluation'], capabilities: ['x'] },
        frameworkConfig: { graphFactory: 'g:build', inputMapper: 'm:in', outputMapper: 'm:out' },
      }),
    );
    expect(open().list().map(agentProfile)).toMatchObject([
      {
        agentRef: 'a',
        role: 'fraud',
        transportIdentity: 'agent://a',
        entrypoint: entrypoint.value,
      },
    ]);
  });

  it.each([
    ['a.json', Buffer.from(`\uFEFF${json().replaceAll('\n', '\r\n')}`, 'utf16le')],
    [
      'a.yml',
      `\uFEFFid: a\r\nname: Zoë\r\nversion: 1.0\r\n<<: ${JSON.stringify({ framework: 'custom', entrypoint })}`,
    ],
  ])('reads %s as it was saved, among stray files', (name, content) => {
    write(`own/manifests/${name}`, content);
    for (const stray of ['.DS_Store', '._a.json', 'a.json~']) write(`own/manifests/${stray}`, '\0');
    expect(open().get('a')?.manifest.name).toBe('Zoë');
  });

  it.each([
    [json({ host: { residnet: true } }), 'unknown key "residnet" (did you mean "resident"?)'],
    [json({ entrypoint: undefined }), 'entrypoint: is required'],
    [json({ framework: 'crew-ai' }), 'did you mean "crewai"'],
    [
      json({ framework: 'crewai', entrypoint: { type: 'node_file', value: 'a' } }),
      'needs python_file',
    ],
    [json({ host: { args: ['a\0'] } }), 'host.args.0: must not contain NUL'],
    ['{"id": "a",\n"id": "b"}', 'unique at line 2'],
    ['{"id": ', 'line 1'],
    [`// mine\n${json()}`, 'line 1 is a comment'],
    ['\r\n', 'the file is empty'],
    [json({ name: 'x'.repeat(1024 * 1024) }), 'the limit is 1048576'],
  ])('refuses to open on a bad manifest, naming the file (%#)', (content, cause) => {
    const file = write('own/manifests/a.json', content);
    expect(open).toThrow(expect.objectContaining({ code: 'INVALID_CONFIG' }));
    expect(open).toThrow(file);
    expect(open).toThrow(cause);
  });

  it('lets the first folder win an id, and refuses one id twice in a folder', () => {
    write('shipped/manifests/a.json', json({ name: 'shipped' }));
    write('own/manifests/mine.json', json({ name: 'own' }));
    expect(open().get('a')?.manifest.name).toBe('own');
    write('own/manifests/twin.json', json());
    expect(open).toThrow(/twin\.json: id: "a" is also the id of .*mine\.json/);
  });

  it('follows additions and edits, and confines a broken manifest to its agent', () => {
    const agents = open();
    expect(agents.get('__proto__')).toBeUndefined();
    write('own/manifests/first.json', json());
    write('own/manifests/b.json', json({ id: 'b' }));
    expect(agents.get('a')?.manifest.name).toBe('Zoë');
    write('own/manifests/first.json', json({ name: 'Edited' }));
    expect(agents.get('a')?.manifest.name).toBe('Edited');
    write('own/manifests/first.json', '{');
    expect(() => agents.get('a')).toThrow('first.json');
    expect(agents.list().map(({ manifest }) => manifest.id)).toEqual(['b']);
  });

  it("validates with a user's adapter, and names an invalid adapter file", () => {
    write(
      'own/adapters/mine.js',
      `module.exports = { framework: 'mine', prepareLaunch() {},
        validateManifest: () => ({ valid: false, errors: ['needs a model'] }) };`,
    );
    write('own/manifests/a.json', json({ framework: 'mine' }));
    expect(open).toThrow('a.json: needs a model');
    write('own/adapters/mine.js', 'exports.framework = "mine";');
    expect(open).toThrow(/mine\.js: it must export/);
  });
});

it("shows no part of a secret, wherever an agent's output is split or cut", () => {
  const secret = 'ABCDEFGHIJKLMNOP';
  fc.assert(
    fc.property(fc.nat(secret.length), fc.integer({ min: 1950, max: 2030 }), (split, after) => {
      const output = new AgentOutput();
      output.addSecrets([secret]);
      output.append('stderr', `${'.'.repeat(50)}${secret.slice(0, split)}`);
      output.append('stderr', `${secret.slice(split)}${'.'.repeat(after)}`);
      expect(output.stderrTail() + output.text()).not.toMatch(/[A-P]/);
    }),
    { seed: 1, numRuns: 300 },
  );
});

import { runHeader } from '../../lib/run/header';
import type { ModelSeat } from '../../lib/run/panel/definition';
import { unsetVariables } from '../../lib/scenario/panels/lint';
import { changeSeats } from '../../lib/scenario/panels/seat-changes';
import { exportedHeader } from '../../lib/session/seal/parts';
import { askWithTools, type ToolCall } from '../../lib/tools/conversation';
import { nameTools, readListing } from '../../lib/tools/listing';
import { readResult, shownText } from '../../lib/tools/results';
import { panelProject, panelYaml } from '../support/panel-files';

const URL = 'https://mcp.example.com/mcp';
const projectWith = (judge: object, panel = {}, files = {}) =>
  panelProject(panelYaml({ seats: { judge }, ...panel }), files);
const seatOf = (project: ReturnType<typeof projectWith>) =>
  project.compile({ n: 1 }).scenario!.panel!.seats[0] as ModelSeat;
const same = (text: string) => text;

describe('the panel file', () => {
  const shop = { command: 'node', args: ['shop.js'] };
  test.each<[unknown, object[]]>([
    [URL, [{ name: 'mcp.example.com', url: URL }]],
    ['${SHOP_URL}', [{ name: 'server', url: '${SHOP_URL}' }]],
    [shop, [{ name: 'shop', ...shop }]],
    [{ command: 'node shop.js' }, [shop]],
    [{ command: ['node', 'shop.js'] }, [shop]],
    [
      [URL, { name: 'a', ...shop }, URL],
      [{ url: URL }, { name: 'a' }, { name: 'mcp.example.com-3' }],
    ],
    [
      { a: URL, url: { type: 'http', url: URL, allow: ['x'] } },
      [{ name: 'a' }, { name: 'url', allow: ['x'] }],
    ],
    [
      { mcpServers: { a: { ...shop, env: { PORT: 80, ON: true } } } },
      [{ name: 'a', env: { PORT: '80', ON: 'true' } }],
    ],
  ])('takes tools: %j', (tools, servers) => {
    const project = projectWith({ tools });
    expect(project.problems()).toEqual([]);
    expect(seatOf(project).tools).toMatchObject({ servers, maxCalls: 10 });
  });

  test.each<[object, string]>([
    [{ tools: 'shop' }, 'must be a URL, or a map with "command" or "url", not "shop"'],
    [{ tools: [] }, 'tools must name from 1 to 10 MCP servers'],
    [{ tools: { a: {} } }, 'needs either "command" or "url"'],
    [{ tools: { a: { ...shop, url: URL } } }, 'needs either "command" or "url"'],
    [
      { tools: { a: { ...shop, alow: ['x'] } } },
      'unknown key "alow" in seats.judge.tools.a (did you mean "allow"?)',
    ],
    [{ tools: { a: { ...shop, args: 'x' } } }, 'seats.judge.tools.a.args must be a list'],
    [{ tools: { url: URL, env: {} } }, '"env" is for a server with "command"'],
    [{ tools: { url: URL, type: 'sse' } }, 'the old SSE transport is not supported'],
    [{ tools: { url: 'ftp://example.com' } }, 'url must be an http:// or https:// URL'],
    [{ tools: `${URL}/{{ inputs.n }}` }, 'cannot hold {{ }}'],
    [{ tools: { command: 'node "a b.js"' } }, 'command is not run by a shell'],
    [{ tools: { ...shop, cwd: 'nowhere' } }, 'cwd is not a folder: nowhere'],
    [{ tools: { ...shop, env: { A: '${A:-b}' } } }, 'must write a variable as ${NAME}'],
    [{ tools: { ...shop, env: { API_KEY: 'abc' } } }, 'warning: API_KEY is stored with every run'],
    [
      {
        tools: [
          { name: 'a', url: URL },
          { name: 'a', ...shop },
        ],
      },
      'two tool servers are named "a"',
    ],
    [{ tools: URL, maxToolCalls: 0 }, 'maxToolCalls must be at least 1'],
    [{ maxToolCalls: 2 }, 'maxToolCalls is for a seat that has tools'],
  ])('reports %j', (judge, message) => {
    expect(projectWith(judge).problems()).toEqual([expect.stringContaining(message)]);
  });

  test('a guard policy is checked, and pinned', () => {
    const policy = 'permit (principal, action, resource);';
    const guarded = (text: string, judge: object = { tools: URL }, guardPolicy = 'a.cedar') =>
      projectWith(judge, { guardPolicy }, { 'panels/a.cedar': text });
    expect(guarded(policy).compile({ n: 1 }).scenario!.panel!.guardPolicy).toBe(policy);
    expect(guarded('permit (').problems()[0]).toMatch(/^a.cedar:1 error/);
    expect(guarded(policy, {}).problems()[0]).toMatch(/no seat has any/);
    expect(guarded(policy, undefined, 'b.cedar').problems()[0]).toMatch(/not found: b.cedar/);
    const blank = panelProject(`${panelYaml({ seats: { judge: { tools: URL } } })}guardPolicy:\n`);
    expect(blank.problems()[0]).toMatch(/guardPolicy is empty/);
  });

  const withPolicy = (text: string, allow?: string[]) =>
    projectWith(
      { tools: { url: URL, allow } },
      { guardPolicy: 'a.cedar' },
      { 'panels/a.cedar': `permit (principal, action, resource);\n${text};` },
    );
  const forbidWhen = (condition: string) =>
    `forbid (principal, action, resource) when { ${condition} }`;

  test.each([
    [
      'forbid (principal, action, resource == Tools::"pay")',
      'no type Tools (did you mean "Tool"?)',
    ],
    ['forbid (principal, action, resource is tool)', 'no type tool'],
    ['forbid (principal, action in [Action::"callTool"], resource)', 'mean "call_tool"'],
    ['forbid (principal == Agent::"jugde", action, resource)', 'mean "judge"'],
    ['forbid (principal in Role::"judge", action, resource)', 'every seat is in Role::"model"'],
    [forbidWhen('[Tool::"payy"].contains(resource)'), 'names it (did you mean "pay"?)'],
    [forbidWhen('context.inputs.n > 1'), 'server and live, but no "inputs"'],
    [forbidWhen('context.run has m'), 'the panel has no input "m"'],
    [forbidWhen('context.run.m.size > 1'), 'the panel has no input "m"'],
  ])('a name that no call has is warned of: %s', (text, message) => {
    const project = withPolicy(text, ['pay']);
    expect(project.problems()).toEqual([expect.stringMatching(/^a.cedar:2 warning/)]);
    expect(project.problems()[0]).toContain(message);
    expect(project.compile({ n: 1 }).scenario!.panel!.guardPolicy).toContain(text);
  });

  test.each([[undefined], [['list_*']]])('names that a call may have pass: allow %j', (allow) => {
    const text = `forbid (principal == Agent::"judge", action == Action::"call_tool", resource is Tool)
      when { resource == Tool::"list_all" && context.live && context.args.any == context.run.n }
      unless { principal in Role::"model" && context.args == { type: "a", id: "b" } }`;
    expect(withPolicy(text, allow).problems()).toEqual([]);
  });

  test('lint names a variable that is not set', () => {
    const loaded = projectWith({ tools: '${SHOP_URL}' }).catalog.panels.load('refund');
    expect(unsetVariables(loaded, () => undefined)[0]!.message).toMatch(/^SHOP_URL is not set/);
  });

  test('a fork keeps or removes tools, and cannot name any', () => {
    const panel = projectWith({ tools: { a: URL } }).catalog.panels.load('refund').panel!;
    const fork = (judge: object, seat = 'judge') =>
      (changeSeats(panel, { [seat]: judge }, {}).definition.seats[0] as ModelSeat).tools;
    expect(fork({ model: 'openai/gpt-4o' })!.servers).toMatchObject([{ url: URL }]);
    expect(fork({ tools: null })).toBeUndefined();
    for (const change of [
      { tools: shop },
      { tools: { a: { allow: null } } },
      { maxToolCalls: 99 },
    ]) {
      expect(() => fork(change)).toThrow('can be set only in a panel file');
      expect(() => fork({ model: 'default', ...change }, 'new')).toThrow('only in a panel file');
    }
  });

  test('an export has no value that may be a credential', () => {
    const tools = {
      a: { url: `${URL}?key=hunter2`, headers: { 'x-team': 'hunter2' } },
      b: { command: 'node', args: ['hunter2'], env: { A: 'hunter2' } },
    };
    const plan = projectWith({ tools }).compile({ n: 1 });
    const header = runHeader({ runId: 'r', createdAt: '', plan });
    expect(JSON.stringify(header)).toContain('hunter2');
    expect(JSON.stringify(exportedHeader(header))).not.toContain('hunter2');
  });
});

test('tools get names and schemas that every provider accepts', () => {
  const long = 'n'.repeat(70);
  const listed = ['find', 'files.read', '1st', `${long}a`, `${long}b`].map((name) => ({
    name,
    inputSchema: { $schema: 'draft-07', type: 'object' },
  }));
  const of = (name: string, allow?: string[]) =>
    readListing(listed, allow, same).map((tool) => ({ server: { name }, tool }));
  const named = nameTools([...of('a'), ...of('b', ['fin*'])]);
  const cut = [long.slice(0, 64), `${long.slice(0, 62)}_2`];
  expect([...named.keys()]).toEqual(['_1st', 'files_read', 'a_find', ...cut, 'b_find']);
  expect(named.get('_1st')!.tool.inputSchema).toEqual({ type: 'object', properties: {} });
});

const text = (value: string) => ({ type: 'text', text: value });
test.each<[object, string]>([
  [{ content: [text('{"a":1}'), text('{"a":2}')] }, '[{"a":1},{"a":2}]'],
  [{ content: [text('{"a":1}')], structuredContent: { a: 1 } }, '{"a":1}'],
  [{ content: [text('Found')], structuredContent: { a: 1 } }, 'Found\n{"a":1}'],
  [{ content: [text('5')], structuredContent: { result: 5 } }, '5'],
  [{ content: [{ type: 'image', mimeType: 'image/png', data: 'AA' }] }, '[image/png is left out]'],
  [{ content: [{ type: 'resource', resource: { text: 'a\ud800' } }] }, 'a\ufffd'],
])('the result %j is read as text', (result, expected) => {
  expect(readResult({ result: { ...result } }, same)).toEqual({ text: expected });
});

test('a long result is cut, with a notice', () => {
  expect(shownText('x'.repeat(50_000))).toMatch(/^x{32000}\n\[The result is cut off/);
});

describe('the conversation', () => {
  const calling = (...args: unknown[]) => ({
    tool_calls: args.map((each) => ({ id: 'same', function: { name: 't', arguments: each } })),
  });
  async function converse(maxCalls: number, replies: object[], finish_reason?: string) {
    const [requests, calls]: [any[], ToolCall[]] = [[], []];
    const answer = await askWithTools(
      async (messages, fields) => {
        const message = replies[requests.push({ messages, ...fields }) - 1];
        return { choices: [{ message, ...(requests.length === 1 && { finish_reason }) }] };
      },
      [{ role: 'user', content: 'Case' }],
      { offered: [{}], maxCalls, call: async (call) => `result ${calls.push(call)}` },
      (object) => object.outcome,
    );
    return { answer, requests, calls };
  }
  const answering = { content: '{"outcome":"pay"}' };

  test('odd calls are repeated in a form that servers take', async () => {
    const odd = calling('', { a: 1 }, '{"a":', '{"id":9007199254740993}');
    const { requests, calls } = await converse(10, [odd, answering]);
    expect(calls.map(({ args, problem }) => args ?? problem)).toEqual([
      {},
      { a: 1 },
      'the arguments are not a JSON object',
      expect.stringMatching(/too large to pass exactly/),
    ]);
    const echoed = requests[1].messages[1].tool_calls;
    expect(new Set(echoed.map(({ id }: any) => id)).size).toBe(4);
    expect(echoed[2].function.arguments).toBe('{}');
  });

  test('at the bound the model must answer, even if its server ignores tool_choice', async () => {
    const replies = [calling('{}'), calling('{}', '{}'), calling('{}'), answering];
    const { answer, requests, calls } = await converse(2, replies);
    expect([answer, calls.length]).toEqual(['pay', 2]);
    expect(requests[2].tool_choice).toBe('none');
    expect(requests[2].messages.at(-1).content).toMatch(/not called[^]*Give your answer now/);
    expect(requests[3].tools).toBeUndefined();
  });

  test('the calls of a reply that was cut off are not made', async () => {
    const { answer, calls } = await converse(2, [calling('{}'), answering], 'length');
    expect([answer, calls]).toEqual(['pay', []]);
  });
});

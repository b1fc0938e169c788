// Turns a model seat's `tools` into what a run pins.
import { existsSync, statSync } from 'node:fs';
import path from 'node:path';
import { isObject } from '../../run/json';
import type { SeatTools, ToolServer } from '../../run/panel/tools';
import { errorAt, errorIn, warningIn, type Finding, type Problem } from '../problem';
import { locateFindings, resolveIncludePath } from '../reading/document';
import { checkShape } from '../reading/shape';
import type { Tree } from '../reading/yaml-tree';
import { quote, type Path } from '../values';
import { tokenize } from './action-text';
import { checkHeaders, checkUrl } from './actions';
import { under } from './check-panel';
import type { PanelSource } from './seats';
import { toolServerSchema, type ToolServerEntry } from './tools-format';

const DEFAULT_MAX_CALLS = 10;
const MAX_SERVERS = 10;
const SERVER_NAME = /^\w[\w.-]{0,63}$/;
const SECRET_NAME = /KEY|TOKEN|SECRET|PASSWORD/i;
const MALFORMED_REFERENCE = /\$\{(?![A-Za-z_]\w*\})/;
const KEYS = { command: ['args', 'env', 'cwd'], url: ['headers'] } as const;

interface GivenServer {
  /** Its key, in a map. */
  name?: string;
  tree: Tree;
  base: Path;
}

/** `tree` is the value of `tools`, and `base` its path in the file. */
export function defineTools(
  tree: Tree,
  base: Path,
  maxCalls: number | undefined,
  source: PanelSource,
): { tools: SeatTools; problems: Problem[] } {
  const given = serversIn(tree, base);
  const servers: ToolServer[] = [];
  const problems = given.flatMap((each) => {
    const { entry, problems: shapeProblems } = readEntry(each);
    if (!entry) return shapeProblems;
    const findings = checkKind(entry);
    if (findings.length === 0) {
      const server = defineServer(entry, each.name, servers, source);
      findings.push(...checkServer(server, entry, servers, source));
      servers.push(server);
    }
    return locateFindings(each.tree, findings);
  });
  if (given.length === 0 || given.length > MAX_SERVERS)
    problems.push(errorAt(tree.at, `tools must name from 1 to ${MAX_SERVERS} MCP servers`));
  return { tools: { servers, maxCalls: maxCalls ?? DEFAULT_MAX_CALLS }, problems };
}

function serversIn(tree: Tree, base: Path): GivenServer[] {
  const { value, children = new Map<string | number, Tree>() } = tree;
  if (value === null) return [];
  const wrapped = children.get('mcpServers');
  if (wrapped && children.size === 1) return serversIn(wrapped, [...base, 'mcpServers']);
  const isOne = isObject(value)
    ? [value.command, value.url].some((each) => each !== undefined && !isObject(each))
    : !Array.isArray(value);
  if (isOne) return [{ tree, base }];
  return [...children].map(([key, child]) => ({
    name: Array.isArray(value) ? undefined : String(key),
    tree: child,
    base: [...base, key],
  }));
}

function readEntry({ tree, base }: GivenServer): { entry?: ToolServerEntry; problems: Problem[] } {
  const { value } = tree;
  if (typeof value === 'string' && /^(https?:|\$\{)/i.test(value.trim()))
    return { entry: { url: value }, problems: [] };
  if (!isObject(value)) {
    const message = `a tool server must be a URL, or a map with "command" or "url", not ${quote(value)}`;
    return { problems: [errorAt(tree.at, message)] };
  }
  const shape = checkShape(toolServerSchema, tree, { base, isStrict: true });
  return { entry: shape.problems.length > 0 ? undefined : shape.value, problems: shape.problems };
}

function checkKind(entry: ToolServerEntry): Finding[] {
  const { command, url, type } = entry;
  if (!command === !url) return [errorIn([], 'a tool server needs either "command" or "url"')];
  if (type === 'sse')
    return [
      errorIn(
        ['type'],
        "the old SSE transport is not supported; give the server's Streamable HTTP URL",
      ),
    ];
  const [kind, other] = url ? (['url', 'command'] as const) : (['command', 'url'] as const);
  const misplaced: string[] = KEYS[other].filter((key) => entry[key] !== undefined);
  const message = (key: string): string =>
    `${key} is for a server with "${other}", and this has "${kind}"`;
  return [
    ...misplaced.map((key) => errorIn([key], message(`"${key}"`))),
    ...(type && (type === 'stdio') !== !url ? [errorIn(['type'], message(`type ${type}`))] : []),
  ];
}

function defineServer(
  entry: ToolServerEntry,
  key: string | undefined,
  earlier: ToolServer[],
  { file }: PanelSource,
): ToolServer {
  const { name, url, headers = {}, command = '', args, env = {}, cwd = '.' } = entry;
  const allowed = { allow: entry.allow, allowInSandbox: entry.allowInSandbox };
  function nameFrom(word = ''): string {
    const base = SERVER_NAME.test(word.slice(0, 60)) ? word.slice(0, 60) : 'server';
    const isTaken = earlier.some((each) => each.name === base);
    return key ?? name ?? (isTaken ? `${base}-${earlier.length + 1}` : base);
  }
  if (url)
    return { name: nameFrom(/\/\/([^/:?]*)/.exec(url)?.[1]), ...allowed, url: url.trim(), headers };

  const folder = resolveIncludePath(file, cwd);
  // `command: node server.js` is a common way to write it. A path with a space is one word.
  const isLine = !args && typeof command === 'string' && !existsSync(path.resolve(folder, command));
  const [program = '', ...rest] = isLine ? command.trim().split(/\s+/) : [command].flat();
  const all = [...rest, ...(args ?? [])];
  const script = all.find((word) => /\.([cm]?[jt]s|py)$/.test(word)) ?? program;
  return {
    name: nameFrom(path.parse(script).name),
    ...allowed,
    command: program,
    args: all,
    env,
    cwd: folder,
  };
}

function checkServer(
  server: ToolServer,
  entry: ToolServerEntry,
  earlier: ToolServer[],
  { watch }: PanelSource,
): Finding[] {
  const findings: Finding[] = [];
  const refuse = (at: Path, message: string): number => findings.push(errorIn(at, message));
  if (!SERVER_NAME.test(server.name))
    refuse(
      ['name'],
      `the server name ${quote(server.name)} must have at most 64 of a-z, A-Z, 0-9, ".", "-" and "_"`,
    );
  if (earlier.some(({ name }) => name === server.name))
    refuse(['name'], `two tool servers are named "${server.name}"`);

  const texts =
    'url' in server
      ? [server.url, ...Object.values(server.headers)]
      : [server.command, ...server.args, ...Object.values(server.env)];
  if (
    texts.some((text) => /\{\{\s*inputs\b/.test(text) || ('url' in server && text.includes('{{')))
  )
    return [...findings, errorIn([], 'a tool server cannot hold {{ }}: all runs share it')];
  if (texts.some((text) => MALFORMED_REFERENCE.test(text)))
    refuse([], 'a tool server must write a variable as ${NAME}');
  if ('url' in server) {
    return [
      ...findings,
      ...under(['url'], checkUrl('url', tokenize(server.url))),
      ...under(['headers'], checkHeaders(server.headers, " itself, in each call's _meta")),
    ];
  }

  const wasSplit = typeof entry.command === 'string' && entry.command.trim() !== server.command;
  if (wasSplit && /['"|&;<>\\]/.test(String(entry.command)))
    refuse(['command'], 'command is not run by a shell; put its arguments in "args"');
  watch(server.cwd);
  if (!existsSync(server.cwd) || !statSync(server.cwd).isDirectory())
    refuse(['cwd'], `cwd is not a folder: ${entry.cwd}`);
  for (const [name, value] of Object.entries(server.env)) {
    if (!/^[A-Za-z_]\w*$/.test(name))
      refuse(['env', name], `${quote(name)} is not a variable's name`);
    else if (SECRET_NAME.test(name) && value !== '' && !value.includes('${')) {
      const message = `${name} is stored with every run as written; give a secret as \${NAME}`;
      findings.push(warningIn(['env', name], message));
    }
  }
  return findings;
}

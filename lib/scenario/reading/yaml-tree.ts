import {
  isAlias,
  isMap,
  isScalar,
  type ParsedNode,
  type Scalar,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { isObject, MAX_DEPTH } from '../../run/json';
import { describeInexactNumber, isExactNumber } from '../../run/strict-json';
import { errorAt, type Location, type Problem } from '../problem';
import { parseSyntax, TOO_DEEP } from './yaml-syntax';

/** A parsed value with the source location of each of its nodes. */
export interface Tree {
  /** `undefined` if the node is invalid. The error is already in the problems list. */
  value: unknown;
  at: Location;
  children?: Map<string | number, Tree>;
  /** A scalar's source text, which preserves the trailing zero of `1.10`. */
  text?: string;
  /**
   * Approximate size in bytes. Like `depth`, it includes aliases and includes without expanding
   * them.
   */
  approxBytes: number;
  depth: number;
}

interface TreeContext {
  problems: Problem[];
  /** Resolves `!include`. Default: the tag is an error. */
  include?: (target: string, at: Location) => Tree;
}

/** The limit on a file's approximate size once its aliases and includes are expanded. */
const MAX_EXPANDED_BYTES = 8 * 1024 * 1024;
const MAX_PROBLEMS = 100;
const BYTES_PER_NODE = 16;
const BARE_PLACEHOLDER = /^\{\{[^{}]*\}\}$/;
const CORE_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;

export function leaf(value: unknown, at: Location, text?: string): Tree {
  return { value, at, text, approxBytes: BYTES_PER_NODE + (text?.length ?? 0), depth: 0 };
}

/** Parses YAML 1.2, or JSON when `file` says so. Problems are collected, never thrown. */
export function parseTree(rawText: string, file: string, { problems, include }: TreeContext): Tree {
  const source = rawText.replace(/\r\n?/g, '\n');
  const { contents, problem, locate } = parseSyntax(source, file);
  const anchors = new Map<string, Tree>();

  function reportError(at: Location, message: string): Tree {
    if (problems.length < MAX_PROBLEMS) problems.push(errorAt(at, message));
    return leaf(undefined, at);
  }

  function read(node: ParsedNode): Tree {
    const at = locate(node.range[0]);
    if (isAlias(node)) {
      return (
        anchors.get(node.source) ?? reportError(at, `alias *${node.source} has no anchor before it`)
      );
    }
    const tree = readValue(node, at);
    if (node.anchor) anchors.set(node.anchor, tree);
    return tree;
  }

  function readValue(node: Scalar.Parsed | YAMLMap.Parsed | YAMLSeq.Parsed, at: Location): Tree {
    if (node.tag === '!include' && include) {
      if (isScalar(node) && node.source) return include(node.source, at);
      return reportError(at, '!include takes the path of one file');
    }
    if (node.tag && !CORE_TAG.test(node.tag))
      return reportError(
        at,
        `the tag ${node.tag} is not supported; put text that starts with "!" in quotes`,
      );
    if (isScalar(node)) return readScalar(node, at);
    if (!isMap(node)) {
      const items = node.items.map((item) => read(item));
      return branch(
        items.map((item) => item.value),
        new Map(items.entries()),
        at,
      );
    }
    // YAML parses an unquoted placeholder as a map inside a map.
    const text = node.flow ? source.slice(node.range[0], node.range[1]) : '';
    return BARE_PLACEHOLDER.test(text) ? leaf(text, at, text) : readMap(node, at);
  }

  function readScalar({ value, source: text }: Scalar.Parsed, at: Location): Tree {
    if (typeof value !== 'number') return leaf(value, at, text);
    // A number with leading zeros, such as 007, is an identifier: keep it as a string.
    if (/^[-+]?0\d/.test(text)) return leaf(text, at, text);
    const isExact = /^0[xo]/.test(text) ? Number.isSafeInteger(value) : isExactNumber(text);
    return isExact ? leaf(value, at, text) : reportError(at, describeInexactNumber(text));
  }

  function readMap(node: YAMLMap.Parsed, at: Location): Tree {
    const explicit = new Map<string | number, Tree>();
    const merged = new Map<string | number, Tree>();
    for (const { key, value } of node.items) {
      const keyAt = key ? locate(key.range[0]) : at;
      const child = value ? read(value) : leaf(null, keyAt);
      if (!isScalar(key)) reportError(keyAt, 'a key must be plain text');
      else if (key.source === '<<' && key.type === 'PLAIN') mergeInto(merged, child, keyAt);
      else if (key.source === '__proto__') reportError(keyAt, 'the key "__proto__" is not allowed');
      else if (explicit.has(key.source)) {
        reportError(
          keyAt,
          `duplicate key "${key.source}", first on line ${explicit.get(key.source)?.at.line}`,
        );
      } else explicit.set(key.source, { ...child, at: keyAt });
    }
    const children = new Map([...merged, ...explicit]);
    const entries = [...children].map(([key, child]) => [key, child.value] as const);
    return branch(Object.fromEntries(entries), children, at);
  }

  function mergeInto(merged: Map<string | number, Tree>, from: Tree, at: Location): void {
    const maps = Array.isArray(from.value) ? [...(from.children?.values() ?? [])] : [from];
    for (const { value, children = [] } of maps) {
      if (value !== undefined && !isObject(value))
        reportError(at, '"<<" takes a map or a list of maps');
      else for (const [key, child] of children) if (!merged.has(key)) merged.set(key, child);
    }
  }

  function branch(value: unknown, children: Map<string | number, Tree>, at: Location): Tree {
    let approxBytes = BYTES_PER_NODE;
    let depth = 1;
    for (const [key, child] of children) {
      approxBytes += String(key).length + child.approxBytes;
      depth = Math.max(depth, child.depth + 1);
    }
    if (depth > MAX_DEPTH) return reportError(at, TOO_DEEP);
    if (approxBytes > MAX_EXPANDED_BYTES)
      return reportError(at, 'with its aliases and includes this value grows past 8 MiB');
    return { value, at, children, approxBytes, depth };
  }

  if (problem) return reportError(problem.at, problem.message);
  return contents ? read(contents) : leaf(null, locate(0));
}

import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import type { Watch } from '../../util/file-cache';
import { isInside } from '../../util/folders';
import { readTextFile, TextFileError } from '../../util/text-file';
import {
  displayPath,
  errorAt,
  startOfFile,
  type Finding,
  type Location,
  type Problem,
} from '../problem';
import type { Path } from '../values';
import { leaf, parseTree, type Tree } from './yaml-tree';

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_INCLUDED_FILES = 200;
const MAX_INCLUDE_DEPTH = 16;

export const DATA_FILE = /\.(ya?ml|json)$/i;

/** A parsed YAML or JSON file with its includes resolved. */
export interface Document {
  tree: Tree;
  /** The real paths of all included files, direct or indirect. */
  included: string[];
  problems: Problem[];
}

export interface IncludeScope {
  /** The folder that includes must stay in. */
  packsRoot: string;
  /** Names that folder in errors. Default: `PACKS_DIR`. */
  rootName?: string;
  watch: Watch;
}

/** Reads a file. `!include` works only with a `scope`. */
export function readDocument(file: string, scope?: IncludeScope): Document {
  const problems: Problem[] = [];
  const included = new Map<string, Tree>();

  function reportError(at: Location, message: string): Tree {
    problems.push(errorAt(at, message));
    return leaf(undefined, at);
  }

  function read(current: string, includers: string[]): Tree {
    let text: string;
    try {
      text = readTextFile(current, { maxBytes: MAX_FILE_BYTES });
    } catch (error) {
      if (!(error instanceof TextFileError)) throw error;
      return reportError({ ...startOfFile(current), line: error.line ?? 1 }, error.reason);
    }
    if (!scope) return parseTree(text, current, { problems });
    const chain = [...includers, realpathSync(current)];
    return parseTree(text, current, {
      problems,
      include: (target, at) => {
        const targetFile = resolveIncludePath(current, target);
        scope.watch(targetFile);
        const includeError = checkInclude(targetFile, scope, chain);
        return includeError
          ? reportError(at, `!include ${includeError}: ${target}`)
          : includeOnce(targetFile, chain, at);
      },
    });
  }

  function includeOnce(targetFile: string, chain: string[], at: Location): Tree {
    const real = realpathSync(targetFile);
    if (!included.has(real) && included.size >= MAX_INCLUDED_FILES) {
      return reportError(at, `a file may include at most ${MAX_INCLUDED_FILES} others`);
    }
    const tree = included.get(real) ?? read(targetFile, chain);
    included.set(real, tree);
    return tree;
  }

  scope?.watch(file);
  const tree = read(file, []);
  return { tree, included: [...included.keys()], problems };
}

export function resolveIncludePath(includer: string, includePath: string): string {
  // Authors on Windows type backslashes.
  return path.resolve(path.dirname(includer), includePath.replaceAll('\\', '/'));
}

function checkInclude(
  targetFile: string,
  { packsRoot, rootName = 'PACKS_DIR' }: IncludeScope,
  chain: string[],
): string | undefined {
  if (!isInside(packsRoot, targetFile)) return `path escapes ${rootName}`;
  if (!DATA_FILE.test(targetFile)) return 'target must end in .yaml, .yml or .json';
  if (!existsSync(targetFile)) return 'target not found';
  const real = realpathSync(targetFile);
  if (!isInside(realpathSync(packsRoot), real))
    return `path escapes ${rootName} through a symbolic link`;
  if (chain.includes(real))
    return `cycle detected (${[...chain, real].map(displayPath).join(' → ')})`;
  if (chain.length > MAX_INCLUDE_DEPTH) return `nests more than ${MAX_INCLUDE_DEPTH} files deep`;
  return undefined;
}

/** The node at `keys`, or its nearest existing ancestor. */
export function nearestNode(tree: Tree, keys: Path): Tree {
  let node = tree;
  for (const key of keys) {
    const child = node.children?.get(Array.isArray(node.value) ? Number(key) : String(key));
    if (!child) break;
    node = child;
  }
  return node;
}

/** Adds a file, line and column to findings whose paths are relative to `base`. */
export function locateFindings(tree: Tree, findings: Finding[], base: Path = []): Problem[] {
  return findings.map(({ path: keys, ...finding }) => ({
    ...finding,
    ...nearestNode(tree, [...base, ...keys]).at,
  }));
}

import { readdirSync, type Dirent } from 'node:fs';
import path from 'node:path';
import { fileStamp } from '../util/file-stamp';
import type { LaunchPlan } from './launch-plan';

const SOURCE_FILE = /\.(py|[cm]?[jt]sx?)$/;
const ENV_FILE = /\.env(\.[\w.-]+)?$/;
/** Other JSON and text files are left out: an agent that writes one would replace its own host. */
const SETTINGS_FILE = /\.(ya?ml|toml|ini|cfg)$|(config|settings|prompt).*\.(json|txt|md|j2)$/i;
const IGNORED_ENTRY = /^(\.|node_modules$|__pycache__$|venv$|site-packages$)/;
/**
 * Limits the scan, since an entry file may be at the root of a large project. The scan is
 * breadth-first.
 */
const MAX_ENTRIES = 1000;

/** A value that changes when a source file in or below `folder` is added, edited or removed. */
export function sourceStamp(folder: string): string {
  return stampsBelow(folder, [SOURCE_FILE]).join();
}

/** A value that changes with any file that a warm host may have read as it started. */
export function hostStamp({ sourceFolder, launch, warm }: LaunchPlan): string {
  // A fork reads its settings itself, but a library may load `.env` as the fork server imports it.
  const patterns = [SOURCE_FILE, ENV_FILE, ...(warm === 'resident' ? [SETTINGS_FILE] : [])];
  const nearby = [...new Set([sourceFolder, launch.cwd])];
  const envFiles = [
    ...nearby.flatMap((folder) =>
      entriesOf(folder)
        .filter(({ name }) => ENV_FILE.test(name))
        .map(({ name }) => path.join(folder, name)),
    ),
    // python-dotenv searches upwards.
    ...nearby.flatMap(parentsOf).map((folder) => path.join(folder, '.env')),
  ];
  return [...stampsBelow(sourceFolder, patterns), ...envFiles.map(fileStamp)].join();
}

/** The stamps of the files whose paths from `folder` match a pattern. */
function stampsBelow(folder: string, patterns: RegExp[]): string[] {
  const stamps: string[] = [];
  const queue = [folder];
  let seen = 0;
  for (const current of queue) {
    for (const entry of entriesOf(current)) {
      const isEnvFile = !entry.isDirectory() && ENV_FILE.test(entry.name);
      if (IGNORED_ENTRY.test(entry.name) && !isEnvFile) continue;
      if (++seen > MAX_ENTRIES) return stamps;
      const file = path.join(current, entry.name);
      if (entry.isDirectory()) queue.push(file);
      else if (patterns.some((pattern) => pattern.test(file.slice(folder.length))))
        stamps.push(fileStamp(file));
    }
  }
  return stamps;
}

function parentsOf(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [] : [parent, ...parentsOf(parent)];
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return []; // Unreadable, or removed since it was listed: the agent cannot load it either.
  }
}

import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { ConveneError, messageOf } from '../util/errors';
import { cacheByStamp } from '../util/file-cache';
import { fileStamp } from '../util/file-stamp';
import { didYouMean } from '../util/nearest-name';
import { builtInAdapters } from './adapters';
import type { HostAdapter } from './host-adapter';
import { loadAdapter } from './load-adapter';
import { invalidManifest, readManifest, type Manifest } from './manifest';

const MANIFEST_FILE = /\.(json|ya?ml)$/i;
const ADAPTER_FILE = /(?<!\.(d|test|spec))\.(c?js|ts)$/;
/** Hidden files, and the lock files of editors and office programs. */
const IGNORED_FILE = /^[.#~]/;

export interface Agent {
  manifest: Manifest;
  /** The manifest's absolute path. */
  file: string;
  adapter: HostAdapter;
}

export interface AgentRegistry {
  /** Undefined for an unknown agent. Throws `INVALID_CONFIG` if its manifest has become invalid. */
  get(agentRef: string): Agent | undefined;
  /** Every usable agent, in the order of their ids. */
  list(): Agent[];
}

/**
 * Loads the agents in `<folder>/manifests` and the adapters in `<folder>/adapters`. If names clash,
 * the first folder wins. An invalid file throws `INVALID_CONFIG` from this call; a file that breaks
 * later affects only its own agent. `extraManifests` may be anywhere, and take priority over the
 * folders.
 */
export function openAgentRegistry(folders: string[], extraManifests: string[] = []): AgentRegistry {
  const manifestAt = cacheByStamp(readManifest);
  const adapterAt = cacheByStamp(loadAdapter);
  const manifestFolders = folders.map((folder) => path.resolve(folder, 'manifests'));
  const adapterFolders = folders.map((folder) => path.resolve(folder, 'adapters'));
  /** Each file's last valid agent id, so that a later parse error is reported for that agent. */
  const lastIds = new Map<string, string>();
  let entries = new Map<string, Agent | ConveneError>();
  let stamps = new Map<string, string>();

  function scan(): ConveneError[] {
    const problems: ConveneError[] = [];
    const report = (file: string, error: unknown): ConveneError => {
      const problem =
        error instanceof ConveneError ? error : invalidManifest(file, [messageOf(error)]);
      problems.push(problem);
      return problem;
    };
    stamps = new Map(manifestFolders.map((folder) => [folder, fileStamp(folder)]));

    const adapters: HostAdapter[] = [];
    for (const file of adapterFolders.flatMap((folder) => filesIn(folder, ADAPTER_FILE))) {
      try {
        adapters.push(adapterAt(file));
      } catch (error) {
        report(file, error);
      }
    }
    adapters.push(...builtInAdapters);

    entries = new Map();
    const fileById = new Map<string, string>();
    const listed = manifestFolders.flatMap((folder) => filesIn(folder, MANIFEST_FILE));
    for (const file of new Set([...extraManifests, ...listed])) {
      stamps.set(file, fileStamp(file));
      let entry: Agent | ConveneError;
      try {
        const manifest = manifestAt(file);
        lastIds.set(file, manifest.id);
        entry = { manifest, file, adapter: adapterFor(manifest, file, adapters) };
      } catch (error) {
        entry = report(file, error);
      }
      const id = lastIds.get(file) ?? path.parse(file).name;
      const firstFile = fileById.get(id);
      if (firstFile === undefined) {
        fileById.set(id, file);
        entries.set(id, entry);
      } else if (path.dirname(firstFile) === path.dirname(file)) {
        entries.set(id, report(file, new Error(`id: "${id}" is also the id of ${firstFile}`)));
      }
    }
    return problems;
  }

  const problems = scan();
  if (problems.length > 0) {
    throw new ConveneError('INVALID_CONFIG', problems.map(({ message }) => message).join('\n'));
  }

  const isUnchanged = (file: string) => stamps.get(file) === fileStamp(file);
  return {
    get(agentRef) {
      const cached = entries.get(agentRef);
      // Always rescan for an agent with a user's adapter: only a scan detects edits to the adapter.
      const isCurrent =
        isAgent(cached) &&
        builtInAdapters.includes(cached.adapter) &&
        [cached.file, ...manifestFolders].every(isUnchanged);
      if (!isCurrent) scan();
      const entry = entries.get(agentRef);
      if (entry instanceof ConveneError) throw entry;
      return entry;
    },
    list() {
      scan();
      return [...entries.values()]
        .filter(isAgent)
        .sort((a, b) => a.manifest.id.localeCompare(b.manifest.id));
    },
  };
}

function isAgent(entry: Agent | ConveneError | undefined): entry is Agent {
  return entry !== undefined && !(entry instanceof ConveneError);
}

function adapterFor(manifest: Manifest, file: string, adapters: HostAdapter[]): HostAdapter {
  const { framework } = manifest;
  const adapter = adapters.find((candidate) => candidate.framework === framework);
  if (!adapter) {
    const known = [...new Set(adapters.map((candidate) => candidate.framework))];
    throw invalidManifest(file, [
      `framework: no host adapter for "${framework}"${didYouMean(framework, known)}; there are adapters for ${known.join(', ')}`,
    ]);
  }
  const { valid, errors } = adapter.validateManifest(manifest);
  if (!valid) throw invalidManifest(file, errors);
  return adapter;
}

function filesIn(folder: string, pattern: RegExp): string[] {
  if (!existsSync(folder)) return [];
  try {
    return readdirSync(folder)
      .filter((name) => pattern.test(name) && !IGNORED_FILE.test(name))
      .sort()
      .map((name) => path.join(folder, name));
  } catch (cause) {
    throw new ConveneError('INVALID_CONFIG', `${folder}: ${messageOf(cause)}`, { cause });
  }
}

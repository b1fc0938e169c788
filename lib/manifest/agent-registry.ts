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
const STRAY_FILE = /^[.#~]/;

export interface Agent {
  manifest: Manifest;
  /** The manifest's absolute path. */
  file: string;
  adapter: HostAdapter;
}

export interface AgentRegistry {
  /** Undefined for an unknown agent. Throws `INVALID_CONFIG` if its manifest has since broken. */
  get(agentRef: string): Agent | undefined;
  /** Every usable agent, in the order of their ids. */
  list(): Agent[];
}

/**
 * Finds the agents of `<folder>/manifests`, and the adapters of `<folder>/adapters`. The first
 * folder wins a clash of names. A bad file is `INVALID_CONFIG` now; later it harms only its agent.
 * `namedFiles` are further manifests, which may lie anywhere and come before all others.
 */
export function openAgentRegistry(folders: string[], namedFiles: string[] = []): AgentRegistry {
  const manifestAt = cacheByStamp(readManifest);
  const adapterAt = cacheByStamp(loadAdapter);
  const manifestFolders = folders.map((folder) => path.resolve(folder, 'manifests'));
  const adapterFolders = folders.map((folder) => path.resolve(folder, 'adapters'));
  /** So that a file that no longer parses still answers for its agent. */
  const lastIds = new Map<string, string>();
  let found = new Map<string, Agent | ConveneError>();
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

    found = new Map();
    const owners = new Map<string, string>();
    const listed = manifestFolders.flatMap((folder) => filesIn(folder, MANIFEST_FILE));
    for (const file of new Set([...namedFiles, ...listed])) {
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
      const owner = owners.get(id);
      if (owner === undefined) {
        owners.set(id, file);
        found.set(id, entry);
      } else if (path.dirname(owner) === path.dirname(file)) {
        found.set(id, report(file, new Error(`id: "${id}" is also the id of ${owner}`)));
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
      const known = found.get(agentRef);
      // A user's adapter may have been edited too, which only a scan finds out.
      const isCurrent =
        isAgent(known) &&
        builtInAdapters.includes(known.adapter) &&
        [known.file, ...manifestFolders].every(isUnchanged);
      if (!isCurrent) scan();
      const entry = found.get(agentRef);
      if (entry instanceof ConveneError) throw entry;
      return entry;
    },
    list() {
      scan();
      return [...found.values()]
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
      .filter((name) => pattern.test(name) && !STRAY_FILE.test(name))
      .sort()
      .map((name) => path.join(folder, name));
  } catch (cause) {
    throw new ConveneError('INVALID_CONFIG', `${folder}: ${messageOf(cause)}`, { cause });
  }
}

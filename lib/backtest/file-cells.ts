// A cell for a `type: file` input names an uploaded file by its hash.
import { asObject, asText, type JsonObject } from '../run/json';
import type { FileRef } from '../run/panel/definition';
import { SHA256 } from '../run/panel/files';
import { quote } from '../scenario/values';
import { describeMissingFile } from '../store/file-inputs';
import { invalidFile, type Cell } from './table';

export type FindFile = (sha256: string) => Promise<FileRef | undefined>;

/** A cell may hold the whole response of `POST /files`, as an object or as its JSON. */
function objectIn(cell: Cell): JsonObject | undefined {
  try {
    return asObject(typeof cell === 'string' && cell.startsWith('{') ? JSON.parse(cell) : cell);
  } catch {
    return undefined;
  }
}

function hashIn(cell: Cell): string | undefined {
  const hash = asText(objectIn(cell)?.sha256 ?? cell)?.toLowerCase();
  return hash && SHA256.test(hash) ? hash : undefined;
}

/** The stored files that `cells` name, by hash. */
export async function findFiles(cells: Cell[], findFile: FindFile): Promise<Map<string, FileRef>> {
  const files = new Map<string, FileRef>();
  for (const hash of new Set(cells.flatMap((cell) => hashIn(cell) ?? []))) {
    const file = await findFile(hash);
    if (file) files.set(hash, file);
  }
  return files;
}

/** Returns undefined if the cell is empty, and throws unless it names one of `files`. */
export function convertFileCell(cell: Cell, files: Map<string, FileRef>): FileRef | undefined {
  if (cell === undefined || cell === null) return undefined;
  const hash = hashIn(cell);
  if (!hash) {
    throw invalidFile(
      `${quote(cell)} is not a SHA-256; upload the file with POST /files, and write its sha256 here`,
    );
  }
  const file = files.get(hash);
  if (!file) throw invalidFile(describeMissingFile(hash));
  const name = asText(objectIn(cell)?.name);
  return name ? { ...file, name } : file;
}

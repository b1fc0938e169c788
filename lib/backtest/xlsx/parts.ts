// An XLSX file is a ZIP of XML files, called parts, which name each other in relationship files.
import { posix } from 'node:path';
import { unzipSync } from 'fflate';
import { SaxesParser } from 'saxes';
import { ConveneError } from '../../util/errors';
import { decodeText } from '../../util/text-file';
import { MAX_UNPACKED_BYTES } from '../options';

/** The parts by their path in lower case. */
export type Parts = Map<string, Uint8Array>;
type Attributes = Record<string, string | undefined>;

/** Element names come without their namespace prefix. */
export interface XmlVisitor {
  open?: (name: string, attributes: Attributes) => void;
  /** `text` is what stands between the previous tag and this closing tag. */
  close?: (name: string, text: string) => void;
}

export interface Relationship {
  id?: string;
  /** The last segment of the type's URL, such as `worksheet`. */
  type: string;
  path: string;
}

export const isTrue = (attribute?: string): boolean => attribute === '1' || attribute === 'true';

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);
const partKey = (path: string): string =>
  posix.normalize(path.replaceAll('\\', '/')).replace(/^\//, '').toLowerCase();

export function unpack(bytes: Uint8Array): Parts {
  checkUnpackedSize(bytes);
  const files = unzipSync(bytes, { filter: ({ name }) => /\.(xml|rels)$/i.test(name) });
  return new Map(Object.entries(files).map(([name, content]) => [partKey(name), content]));
}

/** Uses the sizes in the ZIP directory. Unpacking allocates no more than those sizes. */
function checkUnpackedSize(bytes: Uint8Array): void {
  let total = 0;
  unzipSync(bytes, {
    filter({ size, originalSize }) {
      total += Math.max(size, originalSize);
      return false;
    },
  });
  if (total <= MAX_UNPACKED_BYTES) return;
  throw new ConveneError(
    'PAYLOAD_TOO_LARGE',
    `Unpacked, the workbook has ${total} bytes, and the limit is ${MAX_UNPACKED_BYTES}. ` +
      'Save the one sheet as CSV.',
  );
}

/** Parses a part and removes it, so that many references to one part cannot multiply the work. */
export function visitPart(parts: Parts, path: string, { open, close }: XmlVisitor): void {
  const content = parts.get(path);
  if (!content) throw new Error(`it has no ${path}`);
  parts.delete(path);
  const parser = new SaxesParser({ fileName: path, xmlns: false });
  let text = '';
  parser.on('opentag', ({ name, attributes }) => {
    text = '';
    open?.(localName(name), attributes);
  });
  parser.on('text', (more) => (text += more));
  parser.on('cdata', (more) => (text += more));
  parser.on('closetag', ({ name }) => close?.(localName(name), text));
  parser.write(decodeText(content, path)).close();
}

/** The parts that `owner` refers to. The owner `''` is the file itself. */
export function readRelationships(parts: Parts, owner: string): Relationship[] {
  const folder = posix.dirname(owner);
  const path = posix.join(folder, '_rels', `${posix.basename(owner)}.rels`);
  const relationships: Relationship[] = [];
  if (!parts.has(path)) return relationships;
  visitPart(parts, path, {
    open(name, { Id: id, Type: type = '', Target: target = '' }) {
      if (name !== 'Relationship') return;
      const resolved = /^[/\\]/.test(target) ? target : posix.join(folder, target);
      relationships.push({ id, type: posix.basename(type), path: partKey(resolved) });
    },
  });
  return relationships;
}

/** Joins the runs of a rich text, without its phonetic guide. `take` returns and resets it. */
export function richTextCollector(): Required<XmlVisitor> & { take: () => string } {
  let collected = '';
  let isPhonetic = false;
  return {
    open(name) {
      if (name === 'rPh') isPhonetic = true;
    },
    close(name, text) {
      if (name === 'rPh') isPhonetic = false;
      else if (name === 't' && !isPhonetic) collected += unescapeText(text);
    },
    take() {
      const text = collected;
      collected = '';
      return text;
    },
  };
}

/** A workbook writes a control character as `_x000D_`. */
export const unescapeText = (text: string): string =>
  text.replace(/_x([\dA-Fa-f]{4})_/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

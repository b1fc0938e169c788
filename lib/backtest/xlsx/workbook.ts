import type { CellContext } from './cell';
import { numberFormat, type NumberFormat } from './number-format';
import { isTrue, readRelationships, richTextCollector, visitPart, type Parts } from './parts';

export interface Workbook extends CellContext {
  /** The sheets that have cells. A chart sheet has none. */
  sheets: { name: string; path: string; isHidden: boolean }[];
}

export function readWorkbook(parts: Parts): Workbook {
  const main = readRelationships(parts, '').find(({ type }) => type === 'officeDocument');
  const path = main?.path ?? 'xl/workbook.xml';
  if (!parts.has(path)) throw new Error('it is another kind of ZIP file; save it as XLSX or CSV');
  const relationships = readRelationships(parts, path);
  const byId = new Map(relationships.map((each) => [each.id, each]));
  const pathOf = (wanted: string): string | undefined =>
    relationships.find(({ type, path }) => type === wanted && parts.has(path))?.path;
  const workbook: Workbook = {
    sheets: [],
    is1904: false,
    awaitsCalculation: false,
    strings: readSharedStrings(parts, pathOf('sharedStrings') ?? 'xl/sharedstrings.xml'),
    formats: readFormats(parts, pathOf('styles') ?? 'xl/styles.xml'),
  };
  visitPart(parts, path, {
    open(element, attributes) {
      if (element === 'workbookPr') workbook.is1904 ||= isTrue(attributes.date1904);
      if (element === 'calcPr') workbook.awaitsCalculation = isTrue(attributes.fullCalcOnLoad);
      if (element !== 'sheet') return;
      const { name = '', state = 'visible' } = attributes;
      const part = byId.get(Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1]);
      if (!part) throw new Error(`the sheet "${name}" is missing`);
      if (part.type === 'worksheet')
        workbook.sheets.push({ name, path: part.path, isHidden: state !== 'visible' });
    },
  });
  return workbook;
}

function readSharedStrings(parts: Parts, path: string): string[] {
  const strings: string[] = [];
  if (!parts.has(path)) return strings;
  const richText = richTextCollector();
  visitPart(parts, path, {
    open: richText.open,
    close: (name, text) =>
      name === 'si' ? strings.push(richText.take()) : richText.close(name, text),
  });
  return strings;
}

/** The number format of each cell style. */
function readFormats(parts: Parts, path: string): NumberFormat[] {
  if (!parts.has(path)) return [];
  const patterns = new Map<number, string | undefined>();
  const ids: number[] = [];
  let list = '';
  visitPart(parts, path, {
    open(name, { numFmtId = '0', formatCode }) {
      // Other lists have elements of the same names, for named styles and conditional formats.
      if (name === 'numFmts' || name === 'cellXfs') list = name;
      if (list === 'numFmts' && name === 'numFmt') patterns.set(Number(numFmtId), formatCode);
      if (list === 'cellXfs' && name === 'xf') ids.push(Number(numFmtId));
    },
    close(name) {
      if (name === list) list = '';
    },
  });
  const formats = new Map([...new Set(ids)].map((id) => [id, numberFormat(id, patterns.get(id))]));
  return ids.map((id) => formats.get(id)!);
}

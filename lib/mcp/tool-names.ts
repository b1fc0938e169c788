import { createHash } from 'node:crypto';
import type { Catalog } from '../scenario/catalog';
import { PANELS_PACK } from '../scenario/panels/plan';
import { GET_RUN } from './wire';

/** Model providers allow 64, and hosts put a prefix such as `mcp__convene__` in front. */
const MAX_TOOL_NAME_CHARS = 50;
const HASH_CHARS = 8;
const HASH_SUFFIX = new RegExp(`_[0-9a-f]{${HASH_CHARS}}$`);

/** `text` reduced to what every host accepts in a name, with a hash that keeps it distinct. */
export function hashedName(text: string, maxChars: number): string {
  const hash = createHash('sha256').update(text).digest('hex').slice(0, HASH_CHARS);
  const readable = text
    .normalize('NFKD')
    .replace(/\p{Mark}/gu, '')
    .replace(/[^\w-]+/g, '_')
    .replace(/^(?![a-z])/i, 'x');
  return `${readable.slice(0, maxChars - HASH_CHARS - 1).replace(/_+$/, '')}_${hash}`;
}

/** Depends on nothing else in the catalog, so adding a scenario never renames another. */
function toolName(pack: string, scenario: string): string {
  const name = `${pack}_${scenario}`;
  // Without `_` in the pack's name, two scenarios cannot give the same text.
  const isPlain =
    /^[a-z][a-z\d-]*$/i.test(pack) &&
    /^[\w-]+$/.test(scenario) &&
    name.length <= MAX_TOOL_NAME_CHARS &&
    name !== GET_RUN &&
    !HASH_SUFFIX.test(name);
  return isPlain ? name : hashedName(`${pack}/${scenario}`, MAX_TOOL_NAME_CHARS);
}

/** The ref, without a version, of each panel and scenario by its tool's name. Broken ones too. */
export function refsByToolName({ index, panels }: Catalog): Map<string, string> {
  const entry = (pack: string, scenario: string) =>
    [toolName(pack, scenario), `${pack}/${scenario}`] as const;
  const slugs = [...new Set(index.allPacks().map(({ slug }) => slug))].sort();
  const scenarios = slugs
    .flatMap((slug) => index.findPack(slug) ?? [])
    .flatMap((pack) => index.scenarioNames(pack).map((name) => entry(pack.slug, name)));
  return new Map([...panels.names().map((name) => entry(PANELS_PACK, name)), ...scenarios]);
}

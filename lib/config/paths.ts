import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '.';

/** The folder with our package.json, whether this runs from the source or from dist/. */
export const packageRoot = existsSync(path.join(__dirname, '../../package.json'))
  ? path.join(__dirname, '../..')
  : path.join(__dirname, '../../..');

export const { version: packageVersion } = JSON.parse(
  readFileSync(path.join(packageRoot, 'package.json'), 'utf8'),
) as { version: string };

/** The search paths for packs, policies, agents and panels. If names clash, the first folder wins. */
export interface ContentFolders {
  packs: string[];
  policies: string[];
  agents: string[];
  /** Default: none. */
  panels?: string[];
}

export function contentFolders(config: Config): ContentFolders {
  const withShipped = (userFolder: string, name: string): string[] => [
    ...new Set([userFolder, path.join(packageRoot, name)]),
  ];
  return {
    packs: config.PACKS_DIR ? [config.PACKS_DIR] : withShipped(path.resolve('packs'), 'packs'),
    policies: withShipped(config.POLICIES_DIR, 'policies'),
    agents: withShipped(config.AGENTS_DIR, 'agents'),
    panels: withShipped(config.PANELS_DIR, 'panels'),
  };
}

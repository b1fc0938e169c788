import path from 'node:path';
import type { Config } from '../lib/config';
import { openPackIndex } from '../lib/scenario/reading/pack-index';
import { ConveneError } from '../lib/util/errors';

const MOST_LISTED = 20;

/** The project's one scenario, the shipped ones aside. Among several, nothing is guessed. */
export function onlyOwnScenario({ PACKS_DIR = path.resolve('packs') }: Config): string {
  const index = openPackIndex([PACKS_DIR], 0);
  const refs = index.allPacks().flatMap((pack) => index.scenariosOf(pack).flat());
  const [first] = refs;
  if (first && refs.length === 1) return first.ref;
  const lines = first
    ? [
        `${PACKS_DIR} has ${refs.length} scenarios. Name one, such as:`,
        ...refs.slice(0, MOST_LISTED).map(({ ref }) => `  convene run ${ref}`),
      ]
    : [`${PACKS_DIR} has no scenario. Name one, or write a starter with convene init.`];
  throw new ConveneError('INVALID_SCENARIO_REF', lines.join('\n'));
}

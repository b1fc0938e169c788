import { existsSync } from 'node:fs';
import path from 'node:path';
import { KEBAB_CASE } from '../scenario/format';
import { displayPath } from '../scenario/problem';
import { PACK_FILE, type Scenario } from '../scenario/reading/pack-files';
import { openPackIndex, type ScenarioRef } from '../scenario/reading/pack-index';
import { quote } from '../scenario/values';
import { ConveneError } from '../util/errors';
import { filesIn } from '../util/folders';
import { copyScenario } from './copy-scenario';
import { starterPack, starterScenario } from './starter';
import { writeNewFiles } from './templates';

const VERSION = /^[0-9a-z][0-9a-z.+-]*$/i;

/** Writes a new scenario version, a starter or a copy of `source`. Returns the files' paths. */
export function scaffoldScenario(packsRoot: string, ref: ScenarioRef, source?: Scenario): string[] {
  for (const kind of ['pack', 'scenario'] as const) {
    if (KEBAB_CASE.test(ref[kind])) continue;
    throw new ConveneError(
      'VALIDATION_ERROR',
      `${kind} slug ${quote(ref[kind])} must be kebab-case: lower-case letters, digits and "-"`,
    );
  }
  if (!VERSION.test(ref.version)) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `version ${quote(ref.version)} must look like 1.0.0`,
    );
  }
  const packFolder =
    openPackIndex([packsRoot], 0).findPack(ref.pack)?.folder ?? path.join(packsRoot, ref.pack);
  const folder = path.join(packFolder, 'scenarios', ref.scenario, ref.version);
  if (existsSync(folder)) {
    throw new ConveneError(
      'CONFLICT',
      `${displayPath(folder)} already exists; choose another --version`,
    );
  }

  const files = [
    ...(filesIn(packFolder, PACK_FILE).length > 0 ? [] : starterPack(packFolder, ref)),
    ...(source ? copyScenario(source, { folder, packsRoot, ref }) : starterScenario(folder, ref)),
  ];
  return writeNewFiles(new Map(files));
}

import { readFileSync } from 'node:fs';
import type { Config } from './config';
import { ConveneError, messageOf } from './errors';

type FileSetting = Extract<keyof Config, `${string}_TLS_${string}`>;

/** The certificate or key in the file that a setting names, if it is set. */
export function readPem(config: Config, setting: FileSetting): Buffer | undefined {
  const file = config[setting];
  try {
    return file === undefined ? undefined : readFileSync(file);
  } catch (cause) {
    throw new ConveneError('INVALID_CONFIG', `${setting}: ${messageOf(cause)}`, { cause });
  }
}

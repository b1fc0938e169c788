// A request may hold integers that a JavaScript number rounds, such as a 64-bit `seed`.
import { randomUUID } from 'node:crypto';
import type { JsonObject } from '../run/json';
import type { JsonFault } from '../run/strict-json';
import { valueAt } from '../scenario/values';

/** Writes `body` as JSON, with each rounded integer of `faults` in the digits that the client sent. */
export function stringifyWithLongIntegers(body: JsonObject, faults: JsonFault[] = []): string {
  if (faults.length === 0) return JSON.stringify(body);
  const copy = JSON.parse(JSON.stringify(body)) as JsonObject;
  const marker = randomUUID();
  for (const { path, numberText = '' } of faults) {
    if (!/^-?\d+$/.test(numberText) || valueAt(copy, path) !== Number(numberText)) continue;
    (valueAt(copy, path.slice(0, -1)) as JsonObject)[path.at(-1)!] = marker + numberText;
  }
  return JSON.stringify(copy).replace(new RegExp(`"${marker}(-?\\d+)"`, 'g'), '$1');
}

import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { StackHandle } from './stack';

const PANEL = `
question: Refund this order?
inputs:
  text: string
  photo: { type: file, optional: true }
outcomes:
  refund: { fields: { amount: number } }
  refuse: It is not our fault
seats:
  looks:
    rules:
      - when: has(inputs.photo) && has(inputs.photo.name)
        outcome: refund
        fields: { amount: 80 }
        reason: 'Saw {{ inputs.photo.name }}.'
      - { outcome: refund, fields: { amount: 80 }, reason: Saw nothing. }
  reads:
    rules:
      - { when: inputs.text == 'undecided', outcome: refuse }
      - { outcome: refund, fields: { amount: 60 }, reason: 'Read {{ inputs.text }}.' }
  third:
    rules:
      - { outcome: refund, fields: { amount: 70 }, reason: It is cheap. }
  broken:
    rules:
      - { when: int(inputs.text) > 0, outcome: refuse }
`;

/**
 * Adds a panel that needs no model, and takes a file. Three seats refund, unless the text is
 * `undecided`. The seat `broken` is absent, because its rule fails.
 */
export function addPhotoPanel({ projectDir }: StackHandle, moreYaml = '') {
  const name = `photo-${randomBytes(4).toString('hex')}`;
  const file = path.join('panels', `${name}.yaml`);
  mkdirSync(path.join(projectDir, 'panels'), { recursive: true });
  writeFileSync(path.join(projectDir, file), PANEL + moreYaml);
  return { name, file, ref: `panels/${name}@1.0.0` };
}

/** Content that has a PNG's signature, and a hash that no other test uses. */
export const newPng = (): Buffer =>
  Buffer.concat([Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'), randomBytes(32)]);

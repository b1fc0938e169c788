// Run with: node --test agents/__FRAMEWORK__-agent/conformance.test.mjs
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

const SIZE_BUDGET = __SIZE_BUDGET__;
const here = (file) => path.resolve(import.meta.dirname, file);
const CONVENE = here(__CONVENE_BIN__);
const GLUE = ['glue.ts', '../adapters/__FRAMEWORK__.ts'].map(here).filter(existsSync);

test('the glue stays within its size budget', () => {
  const { length } = GLUE.flatMap((file) => readFileSync(file, 'utf8').trimEnd().split('\n'));
  assert.ok(length <= SIZE_BUDGET, `The glue has ${length} lines, and may have ${SIZE_BUDGET}.`);
});

test('the agent passes every probe', () => {
  const args = [CONVENE, 'host', 'check', here('../manifests/__FRAMEWORK__-agent.json')];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  assert.equal(status, 0, stdout + stderr);
});

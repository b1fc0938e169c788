import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { claimPort } from '../../lib/process/ports';
import { identityOf } from '../../lib/process/process-identity';
import { reapLeftovers } from '../../lib/stack/service-process';
import { isAlive, startNode } from '../support/processes';

let folder: string;
beforeEach(() => void (folder = mkdtempSync(path.join(tmpdir(), 'convene-locks-'))));
afterEach(() => rmSync(folder, { recursive: true }));

test('a lock is exclusive across processes, though each one exits without releasing it', async () => {
  const counter = path.join(folder, 'counter');
  writeFileSync(counter, '0');
  const increment = `
    const fs = require('node:fs');
    require('./lib/process/lock').waitForLock(process.env.LOCK).then(() => {
      const seen = Number(fs.readFileSync(process.env.COUNTER, 'utf8'));
      setTimeout(() => fs.writeFileSync(process.env.COUNTER, String(seen + 1)), 30);
    });`;
  const env = { LOCK: path.join(folder, 'lock'), COUNTER: counter };
  await Promise.all(Array.from({ length: 6 }, () => startNode(['-e', increment], env).exited));
  expect(readFileSync(counter, 'utf8')).toBe('6');
});

test('a port is skipped while it is claimed or listened on, and taken once it is free', async () => {
  const first = await claimPort();
  const second = await claimPort(first.port);
  expect(second.port).not.toBe(first.port);

  const listener = createServer().listen(first.port, '127.0.0.1');
  await once(listener, 'listening');
  first.release();
  second.release();
  const third = await claimPort(first.port, second.port);
  expect(third.port).toBe(second.port);
  third.release();
  listener.close();
});

test('a leftover process is ended, but not another process that reuses its pid', async () => {
  const idle = () => startNode(['-e', 'setInterval(() => {}, 1000)'], {});
  const [leftover, unrelated] = [idle(), idle()];
  const earlierOwner = identityOf(process.pid)!.replace(/^\d+/, `${unrelated.pid}`);
  mkdirSync(path.join(folder, 'processes'));
  for (const identity of [identityOf(leftover.pid)!, earlierOwner]) {
    writeFileSync(path.join(folder, 'processes', identity), '');
  }
  await reapLeftovers(folder);
  expect([isAlive(leftover.pid), isAlive(unrelated.pid)]).toEqual([false, true]);
  await unrelated.kill();
});

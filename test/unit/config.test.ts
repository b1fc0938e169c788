import path from 'node:path';
import { loadConfig } from '../../lib/config';

test('an empty variable counts as unset', () => {
  const config = loadConfig({ HOST: '', CONVENE_DATA_DIR: '' });
  expect(config.HOST).toBe('127.0.0.1');
  expect(config.CONVENE_DATA_DIR).toBe(path.resolve('.convene'));
});

test('every bad variable is named, with what it allows', () => {
  expect(() => loadConfig({ PORT: 'http', CONVENE_AGENT_START: 'hot' })).toThrow(
    /PORT: .*number.*CONVENE_AGENT_START: .*"warm"\|"cold"/,
  );
});

import { withTeardown } from '../../lib/process/teardown';

test('cleanups run once in reverse order, and a failure does not skip the rest', async () => {
  const stopped: string[] = [];
  const started = await withTeardown(async (defer) => {
    defer(() => stopped.push('first'));
    defer(() => Promise.reject(new Error('stuck')));
    defer(() => stopped.push('last'));
    return {};
  });
  await expect(started.stop()).rejects.toThrow('stuck');
  await expect(started.stop()).rejects.toThrow('stuck');
  expect(stopped).toEqual(['last', 'first']);
});

test('a start that fails half-way is undone, and reports its own failure', async () => {
  const undo = jest.fn().mockRejectedValue(new Error('stuck'));
  const starting = withTeardown(async (defer) => {
    defer(undo);
    throw new Error('port taken');
  });
  await expect(starting).rejects.toThrow('port taken');
  expect(undo).toHaveBeenCalledTimes(1);
});

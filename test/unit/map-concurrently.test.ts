import { setImmediate as tick } from 'node:timers/promises';
import { mapConcurrently } from '../../lib/util/map-concurrently';

test('results keep their order, and no more calls than the limit are under way', async () => {
  let [running, most] = [0, 0];
  const results = await mapConcurrently([3, 1, 0, 2], 2, async (turns) => {
    most = Math.max(most, ++running);
    for (let turn = 0; turn < turns; turn++) await tick();
    running--;
    return turns * 10;
  });
  expect({ results, most }).toEqual({ results: [30, 10, 0, 20], most: 2 });
});

test('no call begins after one has failed', async () => {
  const begun: string[] = [];
  const work = async (name: string) => {
    begun.push(name);
    if (name === 'bad') throw new Error('it broke');
    await tick();
  };
  await expect(mapConcurrently(['slow', 'bad', 'later'], 2, work)).rejects.toThrow('it broke');
  await tick();
  expect(begun).toEqual(['slow', 'bad']);
});

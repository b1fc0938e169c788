/**
 * Like `Promise.all` over `map`, with `limit` calls at a time. Starts no new call after a failure.
 */
export async function mapConcurrently<Item, Result>(
  items: Item[],
  limit: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  // A generator is closed by the loop that throws, which ends the other loops too.
  const queue = (function* () {
    yield* items.entries();
  })();
  async function worker(): Promise<void> {
    for (const [index, item] of queue) results[index] = await work(item);
  }
  await Promise.all(Array.from({ length: limit }, worker));
  return results;
}

/** Like `Promise.all` over `map`, with `limit` calls at a time. After a failure it begins no more. */
export async function mapConcurrently<Item, Result>(
  items: Item[],
  limit: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  // A generator is closed by the loop that throws, which ends the other loops too.
  const waiting = (function* () {
    yield* items.entries();
  })();
  async function takeTurns(): Promise<void> {
    for (const [index, item] of waiting) results[index] = await work(item);
  }
  await Promise.all(Array.from({ length: limit }, takeTurns));
  return results;
}

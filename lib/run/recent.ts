/** Appends to a list that keeps only its newest `limit` items, so that state stays small. */
export function pushRecent<Item>(list: Item[], item: Item, limit: number): void {
  if (list.push(item) > limit) list.shift();
}

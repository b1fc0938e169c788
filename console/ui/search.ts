/** Whether what a person typed into a search box stands in these texts, in any case. */
export function isFound(search: string, texts: (string | undefined)[]): boolean {
  return texts.join(' ').toLowerCase().includes(search.trim().toLowerCase());
}

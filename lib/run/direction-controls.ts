/** Replaces the characters that reorder text, with which a case could show 100 for 001. */
export function withoutDirectionControls(text: string): string {
  return text.replace(/[\u202A-\u202E\u2066-\u2069]/g, '\uFFFD');
}

/** Agents' and users' text, without the control characters that would act on a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
}

export function oneLine(text: string): string {
  return printable(text.replace(/\s+/g, ' '));
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}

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

/** A pipe takes a long result slowly, and exiting at once would cut it off. */
export async function exitWhenPrinted(code: number): Promise<never> {
  await new Promise((resolve) => process.stdout.write('', resolve));
  process.exit(code);
}

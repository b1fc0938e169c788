import { withoutDirectionControls } from '../../lib/run/direction-controls';

/** Replaces control characters, so that text from agents and users cannot control the terminal. */
export function printable(text: string): string {
  return withoutDirectionControls(text).replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
}

export function oneLine(text: string): string {
  return printable(text.replace(/\s+/g, ' '));
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}

/** Waits for stdout to drain, because exiting at once would truncate piped output. */
export async function flushAndExit(code: number): Promise<never> {
  await new Promise((resolve) => process.stdout.write('', resolve));
  process.exit(code);
}

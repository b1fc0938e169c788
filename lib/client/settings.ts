import type { ClientOptions } from './http';

/** Undefined in a browser. Modules are loaded through it, so that bundlers see no Node import. */
const node = (globalThis as { process?: Partial<NodeJS.Process> }).process;

/** Without a `url`, finds the server and the key as the `convene` command does. */
export function resolveSettings(options: Partial<ClientOptions>): ClientOptions {
  const { CONVENE_URL, CONVENE_API_KEY, CONVENE_DATA_DIR } = node?.env ?? {};
  const isGiven = options.url !== undefined;
  const url = isGiven ? options.url! : CONVENE_URL || localStackUrl(CONVENE_DATA_DIR || '.convene');
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    throw new TypeError(
      `${isGiven ? 'url' : 'CONVENE_URL'} is ${JSON.stringify(url)}, but must be an address such as http://127.0.0.1:3000.`,
    );
  }
  // The variable's key is not sent to a server that the caller names, which may be another one.
  return isGiven
    ? (options as ClientOptions)
    : { ...options, url, apiKey: options.apiKey ?? CONVENE_API_KEY };
}

function localStackUrl(dataDir: string): string {
  try {
    const text = node?.getBuiltinModule?.('node:fs').readFileSync(`${dataDir}/stack.json`, 'utf8');
    const { apiUrl } = JSON.parse(text ?? '{}') as { apiUrl?: string };
    if (apiUrl) return apiUrl;
  } catch {
    // The advice below also covers a file that is missing or unreadable.
  }
  throw new TypeError(
    `No stack is up on ${dataDir}. Start one with convene up, set CONVENE_URL, or pass a url.`,
  );
}

import { ConveneClient } from '../lib/client';
import type { Config } from '../lib/config';
import { runningStack } from '../lib/stack/stack-file';

export function clientAt(url: string, config: Config): ConveneClient {
  return new ConveneClient({ url, apiKey: config.CONVENE_API_KEY });
}

/** The server that commands talk to: CONVENE_URL, else the stack that is up on the data folder. */
export function findServer(config: Config): ConveneClient | undefined {
  const url = config.CONVENE_URL ?? runningStack(config.CONVENE_DATA_DIR)?.apiUrl;
  return url === undefined ? undefined : clientAt(url, config);
}

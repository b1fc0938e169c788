import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { claimPort } from '../../lib/process/ports';
import { startNode, type TestProcess } from './processes';

const SCRIPT = path.join(packageRoot, 'test/fixtures/mcp/server.js');

const cleanups: (() => unknown)[] = [];
afterAll(() => Promise.all(cleanups.map((cleanup) => cleanup())));

/** The test MCP server, with a log of its own. `stdio` is its entry in a panel file. */
export function toolServer(extraEnv: Record<string, string> = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-tools-'));
  cleanups.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const env = { CALL_LOG: path.join(folder, 'calls.jsonl'), ...extraEnv };
  return {
    folder,
    stdio: { command: process.execPath, args: [SCRIPT], env },
    calls(): { name: string; args: any; meta: any; pid: number }[] {
      const text = existsSync(env.CALL_LOG) ? readFileSync(env.CALL_LOG, 'utf8') : '';
      return text
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    },
    /** Claims a port. Nothing listens on it until `start`. */
    async http() {
      const { port, release } = await claimPort();
      let server: TestProcess | undefined;
      cleanups.push(() => server?.kill(), release);
      return {
        url: `http://127.0.0.1:${port}/mcp`,
        async start(): Promise<TestProcess> {
          server = startNode([SCRIPT, `${port}`], env);
          await server.waitFor(/listening/);
          return server;
        },
      };
    },
  };
}

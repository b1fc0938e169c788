// The official MCP client, set up from the examples in docs/mcp-server.md.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { packageRoot } from '../../lib/config/paths';
import type { StackHandle } from './stack';

export const CONVENE = path.join(packageRoot, 'bin/convene.js');

const page = readFileSync(path.join(packageRoot, 'docs/mcp-server.md'), 'utf8');
const examples = [...page.matchAll(/```json\n(.*?)```/gs)].map(([, json]) => json!);
const [httpConfig, stdioConfig] = examples;
export const [exampleCall, exampleResult] = examples.slice(2);

const clients: Client[] = [];
const protocolErrors: Error[] = [];

afterEach(async () => {
  // The client handles a response before a notification that arrived with it.
  const errors = protocolErrors.filter(({ message }) => !message.includes('unknown token'));
  await Promise.all(clients.splice(0).map((client) => client.close()));
  protocolErrors.length = 0;
  expect(errors).toEqual([]);
});

/** Connects as the page's configuration says. By default, a call waits as long as a test may. */
export async function connectHost(
  stack: StackHandle,
  transport: string,
  { key, ...given }: { key: string },
) {
  const settings = { wait: '110', ...given };
  const config = (transport === 'http' ? httpConfig! : stdioConfig!)
    .replace('YOUR_KEY', key)
    .replace('http://127.0.0.1:3000', stack.apiUrl)
    .replace('/path/to/project/node_modules/.bin/convene', CONVENE)
    .replace('/path/to/project/.convene', stack.dataDir);
  const { url, headers, command, args, env } = JSON.parse(config).mcpServers.convene;
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]);
  const client = new Client({ name: 'test', version: '1.0.0' });
  client.onerror = (error) => protocolErrors.push(error);
  clients.push(client);
  await client.connect(
    url
      ? new StreamableHTTPClientTransport(new URL(`${url}?${new URLSearchParams(settings)}`), {
          requestInit: { headers },
        })
      : new StdioClientTransport({ command, args: [...args, ...flags], env }),
  );
  // The client checks results against the output schemas that it has listed.
  const { tools } = await client.listTools();
  async function use(name: string, args: object = {}, options = {}) {
    const request = { name, arguments: { ...args } };
    const result: any = await client.callTool(request, undefined, { timeout: 120_000, ...options });
    return { isError: result.isError, text: result.content[0].text, ...result.structuredContent };
  }
  return { client, tools, use };
}

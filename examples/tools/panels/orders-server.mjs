// An MCP server on stdio. It needs: npm install @modelcontextprotocol/sdk zod
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { z } from 'zod';

const orders = new Map([
  ['A-1', { status: 'lost in transit', email: 'first@example.com' }],
  ['A-2', { status: 'delivered', email: 'second@example.com' }],
]);

const server = new McpServer({ name: 'orders', version: '1.0.0' });
server.registerTool(
  'look_up_order',
  {
    description: "Gives an order's delivery status.",
    inputSchema: { orderId: z.string() },
    annotations: { readOnlyHint: true },
  },
  ({ orderId }) => {
    if (!orders.has(orderId)) throw new Error(`There is no order ${orderId}.`);
    return { content: [{ type: 'text', text: JSON.stringify(orders.get(orderId)) }] };
  },
);
await server.connect(new StdioServerTransport());

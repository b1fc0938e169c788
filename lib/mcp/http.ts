import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import { createMcpServer, type McpContext } from './server';

interface Exchange {
  message: unknown;
  protocolVersion?: string;
  /** Whether to answer with an event stream instead of JSON. */
  isStreamed: boolean;
  /** Aborts when the response has ended or the client has gone. */
  closed: AbortSignal;
}

/** Answers one message of stateless Streamable HTTP. Undefined if the client has gone. */
export async function answerMessage(
  context: McpContext,
  { message, protocolVersion, isStreamed, closed }: Exchange,
): Promise<Response | undefined> {
  const server = createMcpServer(context);
  const transport = new WebStandardStreamableHTTPServerTransport({
    enableJsonResponse: !isStreamed,
  });
  await server.connect(transport);
  if (closed.aborted) return undefined;
  const gone = new Promise<undefined>((resolve) => {
    const onClose = (): void => void server.close().then(() => resolve(undefined));
    closed.addEventListener('abort', onClose, { once: true });
  });
  // The caller has read the body and chosen the media type, so the transport's checks of them pass.
  const request = new Request('http://localhost/mcp', {
    method: 'POST',
    headers: {
      accept: 'application/json, text/event-stream',
      'content-type': 'application/json',
      ...(protocolVersion && { 'mcp-protocol-version': protocolVersion }),
    },
  });
  return Promise.race([transport.handleRequest(request, { parsedBody: message }), gone]);
}

import { isObject, type JsonObject } from '../run/json';
import { ConveneError, isConveneError, messageOf } from '../util/errors';
import { embedVia, generateVia, summarizeReply } from './apis';
import { exchange, type Connection } from './exchange';
import { stringifyWithLongIntegers } from './long-integers';
import { safeQuote, unexpectedReply, type HttpReply } from './provider-errors';
import { SDK_BASE_URL, sdkEmbeddingModel, sdkLanguageModel } from './sdk-models';
import { ProviderError, type ModelRequest } from './types';
import { apiUrl, urlBelow } from './urls';
import { VENDORS } from './vendors';

/** Makes one attempt. The reply is in the request's API format. */
export async function send(
  connection: Connection,
  modelId: string,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<JsonObject> {
  const { provider } = connection;
  const { api, body, beta, faults } = request;
  if (!VENDORS[provider.kind].nativeApis.includes(api)) {
    return sendTranslated(connection, modelId, request, signal);
  }
  const reply = await exchange(connection, {
    url: apiUrl(provider, api, modelId),
    body: stringifyWithLongIntegers({ ...body, model: modelId }, faults),
    beta,
    signal,
  });
  if (isObject(reply.json) && summarizeReply(api, reply.json)) return reply.json;
  throw unexpectedReply(provider, reply);
}

async function sendTranslated(
  connection: Connection,
  modelId: string,
  { api, body }: ModelRequest,
  signal: AbortSignal,
): Promise<JsonObject> {
  const { provider } = connection;
  let lastReply: HttpReply | undefined;

  // The SDKs call `fetch` with a URL string and a JSON string.
  const fetch: typeof globalThis.fetch = async (url, init) => {
    const route = (url as string).slice(SDK_BASE_URL.length);
    lastReply = await exchange(connection, {
      url:
        provider.kind === 'azure' ? apiUrl(provider, 'chat', modelId) : urlBelow(provider, route),
      body: init?.body as string,
      beta: new Headers(init?.headers).get('anthropic-beta') ?? undefined,
      signal,
    });
    // Bedrock reports the tokens of some embedding models only in a header.
    const headers = Object.entries(lastReply.headers).map(([name, value]): [string, string] => [
      name,
      String(value),
    ]);
    return new Response(lastReply.text, { headers });
  };

  const named = { ...body, model: modelId };
  const model =
    api === 'embeddings'
      ? { api, embedding: await sdkEmbeddingModel(provider, modelId, fetch) }
      : { api, language: await sdkLanguageModel(provider, modelId, fetch) };
  try {
    return await (model.api === 'embeddings'
      ? embedVia(named, model.embedding, { signal })
      : generateVia(model.api, named, model.language, { signal }));
  } catch (error) {
    signal.throwIfAborted();
    // Embeddings take several requests, so the last reply may not be the one that failed.
    const isFinal = error instanceof ProviderError && (!lastReply || api === 'embeddings');
    if (isFinal || isConveneError(error)) throw error;
    if (lastReply) throw unexpectedReply(provider, lastReply);
    // Nothing was sent, so the SDK refused the request.
    throw new ConveneError(
      'VALIDATION_ERROR',
      `The request cannot be sent to ${provider.name}: ${safeQuote(provider, messageOf(error))}`,
    );
  }
}

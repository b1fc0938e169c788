import type { IncomingMessage } from 'node:http';
import { anthropic, messages } from './anthropic';
import { converse } from './bedrock';
import { batchEmbedContents, embedContent, generateContent, google } from './google';
import { chat, embeddings, openai } from './openai';
import { responses } from './openai-responses';
import type { Endpoint, Vendor } from './types';

function modelList(vendor: Vendor, body: object): Endpoint {
  return {
    vendor,
    api: 'models',
    path: /\/models$/,
    read: () => ({ texts: [] }),
    write: () => body,
  };
}

function modelLists(ids?: string[]): Record<'openai' | 'anthropic' | 'google', Endpoint> {
  const claude = ids ?? ['claude-sonnet-4-5', 'claude-haiku-4-5'];
  return {
    openai: modelList(openai, {
      object: 'list',
      data: (ids ?? ['gpt-4o', 'gpt-4o-mini', 'text-embedding-3-small']).map((id) => ({
        id,
        object: 'model',
        created: 1_700_000_000,
        owned_by: 'system',
      })),
    }),
    anthropic: modelList(anthropic, {
      data: claude.map((id) => ({
        type: 'model',
        id,
        display_name: id,
        created_at: '2025-01-01T00:00:00Z',
      })),
      has_more: false,
      first_id: claude[0] ?? null,
      last_id: claude.at(-1) ?? null,
    }),
    google: modelList(google, {
      models: (ids ?? ['gemini-2.5-flash', 'gemini-2.5-pro']).map((id) => ({
        name: `models/${id}`,
        displayName: id,
        supportedGenerationMethods: ['generateContent'],
      })),
    }),
  };
}

/** Finds a request's endpoint by the end of its path, so any prefix works. */
export function createRouter(
  modelIds?: string[],
): (req: IncomingMessage, url: URL) => Endpoint | undefined {
  const posts = [
    chat,
    responses(),
    embeddings,
    messages,
    generateContent,
    embedContent,
    batchEmbedContents,
    converse,
  ];
  const lists = modelLists(modelIds);
  return ({ method, headers }, { pathname, searchParams }) => {
    if (method === 'POST') return posts.find(({ path }) => path.test(pathname));
    if (method !== 'GET' || !pathname.endsWith('/models')) return undefined;
    // Three vendors share this path.
    if (headers['anthropic-version'] || headers['x-api-key']) return lists.anthropic;
    const isGoogle =
      headers['x-goog-api-key'] || searchParams.has('key') || pathname.endsWith('/v1beta/models');
    return isGoogle ? lists.google : lists.openai;
  };
}

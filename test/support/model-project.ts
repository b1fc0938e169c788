import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { openModels } from '../../lib/models';
import { listModels } from '../../lib/models/listing';
import { readProject } from '../../lib/models/project';
import type { ModelApi, ModelRequest } from '../../lib/models/types';

const folders: string[] = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A project folder with `files`, and its models. They see `env` and nothing of `process.env`. */
export function modelProject(
  env: NodeJS.ProcessEnv = {},
  files: Record<string, string | Buffer> = {},
) {
  const projectDir = mkdtempSync(path.join(tmpdir(), 'convene models '));
  folders.push(projectDir);
  const write = (file: string, content: string | Buffer) =>
    writeFileSync(path.join(projectDir, file), content);
  for (const [file, content] of Object.entries(files)) write(file, content);
  const options = { env, projectDir };
  const models = openModels(loadConfig(env), options);
  return {
    projectDir,
    write,
    models,
    listed: (name: string) =>
      listModels(readProject(loadConfig(env), options)).providers.find(
        (provider) => provider.name === name,
      )!,
    send: (
      model: string,
      request: ModelRequest = requestFor('chat'),
      signal = new AbortController().signal,
    ): Promise<any> => models.resolve(model).send(request, signal),
  };
}

/** The variables that point every built-in provider at `url`. */
export function providersAt(url: string, key: string): NodeJS.ProcessEnv {
  return {
    OPENAI_BASE_URL: `${url}/v1`,
    OPENAI_API_KEY: key,
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_API_KEY: key,
    GOOGLE_GEMINI_BASE_URL: url,
    GEMINI_API_KEY: key,
    AZURE_OPENAI_ENDPOINT: url,
    AZURE_OPENAI_API_KEY: key,
    AWS_ENDPOINT_URL_BEDROCK_RUNTIME: url,
    AWS_BEARER_TOKEN_BEDROCK: key,
    OLLAMA_HOST: url,
    OLLAMA_API_KEY: key,
    CONVENE_MODEL_BASE_URL: `${url}/v1`,
    CONVENE_MODEL_API_KEY: key,
  };
}

/** A minimal request with the prompt `Hello`. */
export function requestFor(api: ModelApi, extra: object = {}): ModelRequest {
  const messages = [{ role: 'user', content: 'Hello' }];
  const bodies = {
    chat: { messages },
    responses: { input: 'Hello' },
    messages: { messages, max_tokens: 100 },
    embeddings: { input: 'Hello' },
  };
  return { api, body: { model: 'as/the-client-wrote-it', ...bodies[api], ...extra } };
}

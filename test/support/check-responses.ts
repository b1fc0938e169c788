// Runs before each file in test/e2e: every answer that Convene gives to `fetch` is checked against
// the OpenAPI document that it publishes, and one that breaks it fails the test.
import { answerChecker } from './published-api';
import { sharedStack } from './stack';

const plainFetch = globalThis.fetch;
const breaches: string[] = [];
let check: ReturnType<typeof answerChecker>;

beforeAll(async () => {
  const response = await plainFetch(`${sharedStack().apiUrl}/openapi.json`);
  check = answerChecker(JSON.parse(await response.text()));
});

globalThis.fetch = async (input, init) => {
  const response = await plainFetch(input, init);
  const { status, headers, url } = response;
  const method = init?.method ?? (input instanceof Request ? input.method : 'GET');
  if (!headers.has('x-request-id') || method === 'HEAD') return response;

  const contentType = headers.get('content-type') ?? '';
  const isJson = contentType.startsWith('application/json');
  const body = isJson ? JSON.parse(await response.clone().text()) : undefined;
  const path = new URL(url).pathname;
  const breach = check({ method, path, status, contentType, body });
  // Not thrown here, where a client would take it for a lost connection.
  if (breach) breaches.push(`${method} ${path} broke the OpenAPI document: ${breach}`);
  return response;
};

const expectNoBreach = () => expect(breaches.splice(0)).toEqual([]);
afterEach(expectNoBreach);
afterAll(expectNoBreach);

// Runs before each file in test/e2e: every Convene response to `fetch` is checked against
// the OpenAPI document that Convene publishes, and a violation fails the test.
import { responseChecker } from './published-api';
import { sharedStack } from './stack';

const originalFetch = globalThis.fetch;
const violations: string[] = [];
let check: ReturnType<typeof responseChecker>;

beforeAll(async () => {
  const read = () => originalFetch(`${sharedStack().apiUrl}/openapi.json`);
  // An earlier file's idle connection may be reused just as the server closes it.
  const response = await read().catch(read);
  check = responseChecker(JSON.parse(await response.text()));
});

globalThis.fetch = async (input, init) => {
  const response = await originalFetch(input, init);
  const { status, headers, url } = response;
  const method = init?.method ?? (input instanceof Request ? input.method : 'GET');
  if (!headers.has('x-request-id') || method === 'HEAD') return response;

  const contentType = headers.get('content-type') ?? '';
  const isJson = contentType.startsWith('application/json');
  const body = isJson ? JSON.parse(await response.clone().text()) : undefined;
  const path = new URL(url).pathname;
  const violation = check({ method, path, status, contentType, body });
  // Not thrown here, because the client would treat the error as a lost connection.
  if (violation) violations.push(`${method} ${path} broke the OpenAPI document: ${violation}`);
  return response;
};

const expectNoViolations = () => expect(violations.splice(0)).toEqual([]);
afterEach(expectNoViolations);
afterAll(expectNoViolations);

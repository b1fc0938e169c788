import SwaggerParser from '@apidevtools/swagger-parser';
import { createApp } from '../../api/app';
import { openApiPath } from '../../api/openapi/document';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { openServices } from '../../lib/services';
import { joinStack } from '../../lib/stack/stack-file';
import { call } from '../support/api';
import { responseChecker } from '../support/published-api';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const published = async () => (await call(stack, 'GET', '/openapi.json')).body;
const operationsOf = (document: any) =>
  Object.entries<object>(document.paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ method, path, ...operation })),
  );

test('the document is valid OpenAPI 3.1', async () => {
  const document = await published();
  const operations = operationsOf(document);
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  for (const { path, parameters } of operations) {
    const inPath = parameters.filter((each: any) => each.in === 'path');
    expect(inPath.map(({ name }: any) => `{${name}}`)).toEqual(path.match(/\{\w+\}/g) ?? []);
  }
  await expect(SwaggerParser.validate(document)).resolves.toMatchObject({ openapi: '3.1.0' });
});

test('it has every route that is served, and no other', async () => {
  const config = joinStack(loadConfig(stack.env));
  const services = await openServices(config, createLogger({ LOG_LEVEL: 'silent' }));
  const served = createApp(services).router.stack.flatMap(({ route }: any) =>
    Object.keys(route?.methods ?? {}).map((method) => `${method} ${openApiPath(route.path)}`),
  );
  await services.close();

  const documented = operationsOf(await published()).map(({ method, path }) => `${method} ${path}`);
  expect(documented).toContain('get /runs/{id}');
  expect(documented.sort()).toEqual(served.sort());
});

test('it names the headers that change what a route does, and who needs a key', async () => {
  const { paths, security } = await published();
  const headers = ({ parameters }: any) =>
    parameters.filter((each: any) => each.in === 'header').map(({ name }: any) => name);
  expect(headers(paths['/runs'].post)).toEqual(['idempotency-key', 'prefer']);
  expect(headers(paths['/runs/{id}/stream'].get)).toEqual(['last-event-id']);
  expect(security).toEqual([{ apiKey: [] }, { bearer: [] }, { session: [] }]);
  expect(paths['/healthz'].get.security).toEqual([]);
  expect(paths['/metrics'].get.security).toBeUndefined();
});

test.each([
  [{}, /required property 'service'/],
  [{ status: 202 }, /status 202/],
  [{ contentType: 'text/plain' }, /text\/plain/],
  [{ status: 500 }, /required property 'statusCode'/],
  [{ path: '/unlisted' }, /status 200/],
])('the response check used by these tests detects %j', async (change, violation) => {
  const response = {
    method: 'GET',
    path: '/healthz',
    status: 200,
    contentType: 'application/json',
  };
  const check = responseChecker(await published());
  expect(check({ ...response, body: { ok: true }, ...change })).toMatch(violation);
});

test('/docs loads only files of ours, under a policy that allows nothing else', async () => {
  const { body, headers } = await call(stack, 'GET', '/docs');
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'/);
  expect(headers.get('content-security-policy')).not.toMatch(/unsafe|http|\*/);
  const files = [...body.matchAll(/(?:src|href)="(?!data:)(.+?)"/g)].map(([, file]) => file);
  const responses = await Promise.all(files.map((file) => call(stack, 'GET', file)));
  expect(responses.map(({ headers }) => headers.get('content-type')!.split(';')[0])).toEqual([
    'text/css',
    'text/javascript',
    'text/javascript',
  ]);
});

import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { jsonObjectSchema } from '../../lib/run/descriptor';
import type { JsonObject } from '../../lib/run/json';
import { route, type Route } from '../http/route';
import { openApiDocument } from './document';

const CONTENT_SECURITY_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; " +
  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const PAGE = `<!doctype html>
<html lang="en">
  <meta charset="utf-8" />
  <meta name="viewport" content="width=device-width, initial-scale=1" />
  <title>Convene API</title>
  <link rel="icon" href="data:," />
  <link rel="stylesheet" href="/docs/swagger-ui.css" />
  <main id="docs"></main>
  <script src="/docs/swagger-ui-bundle.js"></script>
  <script src="/docs/start.js"></script>
</html>`;

// Without `validatorUrl: null`, the page would send this server's URL to an online validator.
const START_SCRIPT = `SwaggerUIBundle({
  url: '/openapi.json',
  dom_id: '#docs',
  deepLinking: true,
  validatorUrl: null,
  defaultModelsExpandDepth: -1,
});`;

/** If API keys are configured, a browser authenticates here with the console's session cookie. */
export function openApiRoutes(apiRoutes: Route[]): Route[] {
  let document: JsonObject | undefined;
  const docsRoutes: Route[] = [
    route({
      method: 'get',
      path: '/openapi.json',
      summary: 'Describe this API',
      response: jsonObjectSchema,
      handle: () => (document ??= openApiDocument([...apiRoutes, ...docsRoutes])),
    }),
    route({
      method: 'get',
      path: '/docs',
      summary: 'Browse and try this API',
      produces: 'text/html',
      handle: ({ res }) =>
        void res.set('content-security-policy', CONTENT_SECURITY_POLICY).send(PAGE),
    }),
    route({
      method: 'get',
      path: '/docs/:file',
      summary: "Load the API page's scripts and styles",
      params: z.object({ file: z.enum(['start.js', 'swagger-ui-bundle.js', 'swagger-ui.css']) }),
      produces: 'text/*',
      async handle({ params: { file }, res }) {
        const text =
          file === 'start.js'
            ? START_SCRIPT
            : await readFile(require.resolve(`swagger-ui-dist/${file}`));
        res.type(file).set('cache-control', 'max-age=3600').send(text);
      },
    }),
  ];
  return docsRoutes;
}

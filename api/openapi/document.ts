import { z } from 'zod';
import { packageVersion } from '../../lib/config/paths';
import type { JsonObject } from '../../lib/run/json';
import { accessOf, statusOf, type Route } from '../http/route';
import { errorSchema } from '../middleware/errors';
import { SESSION_COOKIE } from '../middleware/session-cookie';

const JSON_TYPE = 'application/json';

const DESCRIPTION =
  'Every route also takes `x-request-id`, which comes back on the response, and a W3C ' +
  '`traceparent`, whose trace a new run joins. A key is needed only when `AUTH_API_KEYS` is set.';

const SECURITY_SCHEMES = {
  apiKey: { type: 'apiKey', in: 'header', name: 'x-api-key' },
  bearer: { type: 'http', scheme: 'bearer' },
  session: { type: 'apiKey', in: 'cookie', name: SESSION_COOKIE },
};

/** Converts `/runs/:id` to `/runs/{id}`. */
export const openApiPath = (path: string): string => path.replace(/[:*](\w+)/g, '{$1}');

export function openApiDocument(routes: Route[]): JsonObject {
  const schemas: Record<string, JsonObject> = {};
  function jsonContent(name: string, schema: z.ZodType, io: 'input' | 'output'): JsonObject {
    const $ref = `#/components/schemas/${name}`;
    // zod's `$ref`s are relative to the schema's root, so they need the schema's path as a prefix.
    const text = JSON.stringify(toJsonSchema(schema, io)).replaceAll(
      '"$ref":"#',
      `"$ref":"${$ref}`,
    );
    schemas[name] = JSON.parse(text) as JsonObject;
    return { [JSON_TYPE]: { schema: { $ref } } };
  }

  function operation(route: Route): JsonObject {
    const { method, path, summary, body, response, consumes, produces } = route;
    const words = path.match(/[a-z0-9]+/gi) ?? [];
    const operationId = method + words.map((w) => w[0]!.toUpperCase() + w.slice(1)).join('');
    const access = accessOf(route);
    const content = {
      // The `Answer` suffix is released: generated clients use these schema names.
      ...(response && jsonContent(`${operationId}Answer`, response, 'output')),
      ...(produces && { [produces]: {} }),
    };
    return {
      operationId,
      summary,
      description: access === 'write' ? 'A read-only key is refused.' : undefined,
      tags: words.slice(0, 1),
      security: access === 'public' ? [] : undefined,
      parameters: [
        ...parameters('path', route.params),
        ...parameters('query', route.query),
        ...parameters('header', route.headers),
      ],
      requestBody: body
        ? {
            required: !body.safeParse({}).success,
            content: jsonContent(`${operationId}Body`, body, 'input'),
          }
        : consumes && { required: true, content: { [consumes]: {} } },
      responses: {
        [statusOf(route)]: { description: 'Done.', content: (response ?? produces) && content },
        ...(route.emptyStatus && { [route.emptyStatus]: { description: 'Done, with no body.' } }),
        default: { $ref: `#/components/responses/${route.hasErrorPages ? 'ErrorPage' : 'Error'}` },
      },
    };
  }

  const paths: Record<string, JsonObject> = {};
  for (const route of routes.toSorted((a, b) => a.path.localeCompare(b.path))) {
    (paths[openApiPath(route.path)] ??= {})[route.method] = operation(route);
  }
  const errorResponse = {
    description: 'Refused or failed.',
    content: jsonContent('Error', errorSchema, 'output'),
  };
  const responses = {
    Error: errorResponse,
    ErrorPage: { ...errorResponse, content: { ...errorResponse.content, 'text/html': {} } },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'Convene', version: packageVersion, description: DESCRIPTION },
    security: Object.keys(SECURITY_SCHEMES).map((name) => ({ [name]: [] })),
    paths,
    components: { schemas, responses, securitySchemes: SECURITY_SCHEMES },
  };
}

function parameters(location: 'path' | 'query' | 'header', fields?: z.ZodType): JsonObject[] {
  const { properties = {}, required = [] } = fields ? toJsonSchema(fields, 'input') : {};
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = property as z.core.JSONSchema.BaseSchema;
    return {
      name,
      in: location,
      description,
      required: location === 'path' || required.includes(name),
      // Express parses a wildcard parameter into an array, but a client sends a string.
      schema: location === 'path' && schema.type === 'array' ? { type: 'string' } : schema,
    };
  });
}

function toJsonSchema(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  const { $schema, ...converted } = z.toJSONSchema(schema, {
    io,
    unrepresentable: 'any',
    override({ jsonSchema }) {
      // A later version may add fields to a response, which must not break a generated client.
      if (io === 'output' && jsonSchema.additionalProperties === false) {
        delete jsonSchema.additionalProperties;
      }
    },
  });
  return converted;
}

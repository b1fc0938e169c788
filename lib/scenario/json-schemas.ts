import { z } from 'zod';
import { manifestSchema } from '../manifest/manifest';
import { isObject } from '../run/json';
import { packFileSchema, scenarioFileSchema, templateFileSchema } from './format';
import { panelFileSchema } from './panels/format';
import { policyFileSchema } from './policy-format';

/** Editors see `!include part.yaml` as a string, so objects and arrays must also accept one. */
const INCLUDE_PATH_SCHEMA = { type: 'string', pattern: '\\.(ya?ml|json)$' };

function toJsonSchema(schema: z.ZodType, title: string, allowsIncludes: boolean): object {
  const json = z.toJSONSchema(schema, {
    target: 'draft-7',
    override({ jsonSchema }) {
      if (isObject(jsonSchema.properties) && allowsIncludes)
        jsonSchema.patternProperties = { '^(x-|[_$.])': {} };
      if (allowsIncludes && (jsonSchema.type === 'object' || jsonSchema.type === 'array')) {
        Object.assign(jsonSchema, INCLUDE_PATH_SCHEMA, {
          type: [jsonSchema.type, INCLUDE_PATH_SCHEMA.type],
        });
      }
    },
  });
  return { title, ...json };
}

/** The contents of `schemas/`, by file name. */
export function publishedSchemas(): Record<string, object> {
  return {
    'pack.schema.json': toJsonSchema(packFileSchema, 'Scenario pack', true),
    'scenario.schema.json': toJsonSchema(scenarioFileSchema, 'Scenario version', true),
    'template.schema.json': toJsonSchema(templateFileSchema, 'Scenario template', true),
    'panel.schema.json': toJsonSchema(panelFileSchema, 'Panel', true),
    'policy.schema.json': toJsonSchema(policyFileSchema, 'Policy', false),
    'manifest.schema.json': toJsonSchema(manifestSchema, 'Agent manifest', false),
  };
}

// Writes schemas/ from the zod schemas. A test fails if schemas/ is out of date.
const { writeFileSync } = require('node:fs');
const path = require('node:path');
const { modelsJsonSchema } = require('../dist/lib/models/models-file');
const { publishedSchemas } = require('../dist/lib/scenario/json-schemas');

const schemas = { ...publishedSchemas(), 'models.schema.json': modelsJsonSchema() };
for (const [name, schema] of Object.entries(schemas)) {
  writeFileSync(path.join(__dirname, '../schemas', name), `${JSON.stringify(schema, null, 2)}\n`);
}

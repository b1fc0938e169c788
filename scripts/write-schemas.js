// Writes schemas/ from the zod schemas. A test fails if schemas/ is out of date.
const { writeFileSync } = require('node:fs');
const path = require('node:path');
const { publishedSchemas } = require('../dist/lib/scenario/json-schemas');

for (const [name, schema] of Object.entries(publishedSchemas())) {
  writeFileSync(path.join(__dirname, '../schemas', name), `${JSON.stringify(schema, null, 2)}\n`);
}

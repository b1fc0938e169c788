import { ListToolsResultSchema } from '@modelcontextprotocol/sdk/types.js';
import Ajv2020 from 'ajv/dist/2020';
import { createLogger } from '../../lib/config/log';
import { listTools } from '../../lib/mcp/tools';
import type { Catalog } from '../../lib/scenario/catalog';
import { packYaml, project, SCENARIO, scenarioYaml, templateYaml, VERSION } from '../support/packs';
import { panelProject, panelYaml } from '../support/panel-files';

/** The list as a client reads it. Every schema in it must be valid JSON Schema 2020-12. */
function toolsOf(catalog: Catalog, mode: 'live' | 'sandbox' = 'sandbox'): Record<string, any> {
  const listed = listTools(catalog, mode, createLogger({ LOG_LEVEL: 'silent' }));
  const { tools } = ListToolsResultSchema.parse(JSON.parse(JSON.stringify({ tools: listed })));
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  for (const { inputSchema, outputSchema } of tools) {
    ajv.compile(inputSchema);
    ajv.compile(outputSchema!);
  }
  expect(new Set(tools.map(({ name }) => name)).size).toBe(tools.length);
  return Object.fromEntries(tools.map((tool) => [tool.name, tool]));
}

function inputSchemaOf(schema: object, files: Record<string, string> = {}) {
  const scenario = scenarioYaml({ inputs: { schema } });
  return toolsOf(project({ [SCENARIO]: scenario, ...files }).catalog).demo_review.inputSchema;
}

test('names are valid and distinct, and adding a scenario changes none', () => {
  const { catalog, write } = panelProject(panelYaml());
  expect(Object.keys(toolsOf(catalog))).toEqual(['panels_refund', 'demo_review', 'get_run']);

  const long = 'very-'.repeat(20);
  const panels = ['a b', 'a.b', 'a_b', 'a-b', 'Rückgabe', '退款', '退货', `${long}1`, `${long}2`];
  const scenarios = ['get/run', 'a_b/c', 'a/b_c', '3d/print'];
  for (const name of panels) write(`panels/${name}.yaml`, panelYaml({ question: name }));
  const before = toolsOf(catalog);
  for (const [pack, scenario] of scenarios.map((ref) => ref.split('/'))) {
    write(`packs/${pack}/pack.yaml`, packYaml(pack!));
    const file = `packs/${pack}/scenarios/${scenario}/1.0.0/scenario.yaml`;
    write(file, scenarioYaml({}, { pack, scenario }));
  }

  const tools = toolsOf(catalog);
  expect(tools).toMatchObject(before);
  expect(Object.keys(tools)).toHaveLength(3 + panels.length + scenarios.length);
  for (const name of Object.keys(tools)) expect(name).toMatch(/^[a-z][\w-]{0,49}$/i);
  expect(Object.keys(tools)).toContainEqual(expect.stringMatching(/^panels_Ruckgabe_[\da-f]{8}$/));
});

test('a broken panel, scenario or pack hides no other', () => {
  const { catalog } = panelProject(panelYaml(), {
    'panels/broken.yaml': 'question: [',
    'packs/demo/scenarios/review/2.0.0/scenario.yaml': 'kind: Nothing',
    'packs/bad/pack.yaml': ': :',
    'packs/bad/scenarios/one/1.0.0/scenario.yaml': scenarioYaml(),
  });
  expect(Object.keys(toolsOf(catalog))).toEqual(['panels_refund', 'get_run']);
});

test('the description has the question, the outcomes and the mode', () => {
  const outcomes = {
    pay: { description: 'It is due', fields: { amount: 'number' } },
    hold: 'Wait',
  };
  const { catalog } = panelProject(panelYaml({ outcomes }));
  const { description, outputSchema } = toolsOf(catalog).panels_refund;
  expect(description).toMatch(
    /^Pay\?\n\nOutcomes:\n- pay \(with amount\): It is due\n- hold: Wait/,
  );
  expect(description).toContain('sandbox mode');
  expect(outputSchema.properties.decision.properties.outcome.examples).toEqual(['pay', 'hold']);
  expect(toolsOf(catalog, 'live').panels_refund).toMatchObject({
    description: expect.stringContaining('The run is live'),
    annotations: { destructiveHint: true },
  });
});

test('a long description is cut, and keeps the outcomes and how to fetch the run', () => {
  const { catalog } = panelProject(panelYaml({ question: 'Why? '.repeat(400) }));
  const { description } = toolsOf(catalog).panels_refund;
  expect(description).toHaveLength(1024);
  expect(description).toMatch(/Outcomes: pay, hold\n\n.*get_run\.$/);
});

test("a panel's inputs keep their defaults, and only those without one are required", () => {
  const inputs = {
    currency: { type: 'string', default: 'EUR' },
    size: { enum: ['S', 'L'], optional: true },
    tags: { type: 'array', optional: true },
    photo: { type: 'file', description: 'The damage' },
    idempotencyKey: { type: 'integer', optional: true },
  };
  const { inputSchema } = toolsOf(panelProject(panelYaml({ inputs })).catalog).panels_refund;
  expect(inputSchema).toMatchObject({
    required: ['n', 'photo'],
    additionalProperties: false,
    properties: {
      currency: inputs.currency,
      size: { type: 'string', enum: ['S', 'L'] },
      tags: { type: 'array', items: {} },
      photo: { description: expect.stringMatching(/^The damage/), properties: { data: {} } },
      idempotencyKey: { type: 'integer' },
      _idempotencyKey: { type: 'string' },
    },
  });
});

test("a template's defaults make inputs optional, at any depth", () => {
  const address = { type: 'object', properties: { city: {}, zip: {} }, required: ['city', 'zip'] };
  const defaults = { amount: 5, address: { city: 'Oslo' } };
  const schema = inputSchemaOf(
    { properties: { address }, required: ['amount', 'address'] },
    { [`${VERSION}/templates/default.yaml`]: templateYaml('default', { defaults }) },
  );
  expect(schema.required).toEqual(['address']);
  expect(schema.properties.amount.default).toBe(5);
  expect(schema.properties.address).toEqual({
    ...address,
    properties: { city: { default: 'Oslo' }, zip: {} },
    required: ['zip'],
  });
});

test('a schema that hosts would refuse becomes one flat object', () => {
  const schema = inputSchemaOf({
    $schema: 'http://json-schema.org/draft-07/schema#',
    $id: 'urn:example:order',
    definitions: {
      base: { properties: { id: { $ref: 'urn:example:order#/definitions/id' } }, required: ['id'] },
      id: { type: 'string' },
    },
    allOf: [{ $ref: '#/definitions/base' }],
    oneOf: [
      { properties: { card: { type: 'string' } }, required: ['card'] },
      { required: ['iban'] },
    ],
    properties: {
      any: true,
      'net price': {},
      pair: { type: 'array', items: [{ type: 'number' }] },
    },
  });
  expect(Object.keys(schema).sort().join()).toBe(
    'additionalProperties,definitions,properties,required,type',
  );
  expect(schema.required).toEqual(['id']);
  expect(schema.properties).toMatchObject({
    id: { $ref: '#/definitions/id' },
    card: { type: 'string' },
    iban: {},
    pair: { prefixItems: [{ type: 'number' }] },
  });
  for (const name of Object.keys(schema.properties)) expect(name).toMatch(/^[\w.-]{1,64}$/);
});

import path from 'node:path';
import { stringify } from 'yaml';
import { packageRoot } from '../config/paths';
import { API_VERSION } from '../scenario/format';
import type { ScenarioRef } from '../scenario/reading/pack-index';
import type { NewFiles } from './templates';

/** Formats a string as a YAML scalar, quoted if YAML would otherwise parse it as another type. */
export const yamlText = (text: string): string => stringify(text, { lineWidth: 0 }).trimEnd();

const titleOf = (slug: string): string =>
  yamlText(slug.replaceAll('-', ' ').replace(/\b[a-z]/g, (letter) => letter.toUpperCase()));

/**
 * Returns a file's path and content. The `$schema` line enables completion and checks in editors.
 */
function yamlFile(file: string, schema: string, kind: string, body: string): [string, string] {
  const schemaFile = path.relative(
    path.dirname(file),
    path.join(packageRoot, 'schemas', `${schema}.schema.json`),
  );
  return [
    file,
    `# yaml-language-server: $schema=${encodeURI(schemaFile)}\napiVersion: ${API_VERSION}\nkind: ${kind}${body}`,
  ];
}

export function starterPack(folder: string, { pack }: ScenarioRef): NewFiles {
  const body = `
metadata:
  slug: ${yamlText(pack)}
  name: ${titleOf(pack)}
  description: Say what this pack's scenarios have in common.
`;
  return new Map([yamlFile(path.join(folder, 'pack.yaml'), 'pack', 'ScenarioPack', body)]);
}

export function starterScenario(folder: string, ref: ScenarioRef): NewFiles {
  const template = `
metadata:
  scenarioVersion: ${ref.pack}/${ref.scenario}@${ref.version}
  slug: default
  name: Default

spec:
  # Inputs given here replace the schema's defaults.
  defaults: {}
`;
  return new Map([
    yamlFile(path.join(folder, 'scenario.yaml'), 'scenario', 'ScenarioVersion', scenarioBody(ref)),
    yamlFile(path.join(folder, 'templates/default.yaml'), 'template', 'ScenarioTemplate', template),
    [path.join(folder, 'fixtures/sample.json'), '{\n  "sampleField": "hello"\n}\n'],
  ]);
}

function scenarioBody({ pack, scenario, version }: ScenarioRef): string {
  return `
metadata:
  pack: ${yamlText(pack)}
  scenario: ${yamlText(scenario)}
  version: ${yamlText(version)}
  name: ${titleOf(scenario)}
  summary: Say what the panel decides.

spec:
  inputs:
    schema:
      type: object
      properties:
        sampleField:
          type: string
          default: example
      required: [sampleField]

  launch:
    modeName: macp.mode.decision.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    ttlMs: 300000
    initiatorParticipantId: risk-agent

    # The shipped specialists ask for a review of inputs that they do not know, so this
    # panel decides step_up. Write an agent for your own inputs with \`convene host new\`.
    participants:
      - id: fraud-agent
        role: fraud
        agentRef: fraud-agent
      - id: risk-agent
        role: risk
        agentRef: risk-agent

    commitments:
      - id: decision-finalized
        title: Decision finalized
        description: The risk agent has weighed the evaluations and committed to a decision.
        requiredRoles: [risk]

    # What the agents are told.
    contextTemplate:
      sampleField: '{{ inputs.sampleField }}'

    kickoffTemplate:
      - from: risk-agent
        to: [fraud-agent]
        messageType: Proposal
        payload:
          proposal_id: ${yamlText(`${scenario}-review`)}
          option: approve
          rationale: 'Review {{ inputs.sampleField }}'

  outputs:
    expectedDecisionKinds: [approve, step_up, decline]
`;
}

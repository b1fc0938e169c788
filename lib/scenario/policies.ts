import path from 'node:path';
import { jsonObjectSchema } from '../run/descriptor';
import type { JsonObject } from '../run/json';
import { DEFAULT_POLICY } from '../run/observation';
import { cacheByFiles, type Watch } from '../util/file-cache';
import { filesIn } from '../util/folders';
import { policyFileSchema, RULES_BY_MODE } from './policy-format';
import { displayPath, errorAt, isError, type Problem } from './problem';
import { DATA_FILE, nearestNode, readDocument } from './reading/document';
import { checkShape } from './reading/shape';
import { parseTree } from './reading/yaml-tree';

/** A policy in the form that the runtime registers. */
export interface Policy {
  policyId: string;
  mode: string;
  description: string;
  rules: JsonObject;
  schemaVersion: number;
}

export interface PolicyFile {
  file: string;
  /** Falls back to the file's name, so that a file with errors can still be looked up. */
  policyId: string;
  /** Absent when the file has errors. */
  policy?: Policy;
  problems: Problem[];
}

/** The mode of each built-in policy, by id. The runtime refuses to register these ids again. */
export const BUILT_IN_POLICY_MODES = new Map([
  [DEFAULT_POLICY, '*'],
  ['policy.std.majority', 'macp.mode.decision.v1'],
  ['policy.std.supermajority', 'macp.mode.decision.v1'],
  ['policy.std.unanimous', 'macp.mode.decision.v1'],
]);

/**
 * Blank rules are errors: an omitted rule gets the runtime's default, often the most permissive.
 */
const RULES_SHAPE_OPTIONS = { base: ['rules'], refusesBlanks: true };

/**
 * Returns a function that lists the current policy files. If two folders define the same id, the
 * first wins.
 */
export function openPolicyFiles(folders: string[], cacheTtlMs: number): () => PolicyFile[] {
  const filesOf = cacheByFiles(cacheTtlMs, readPolicyFolder);
  return () =>
    folders.reduce<PolicyFile[]>((earlier, folder) => {
      const seenIds = new Set(earlier.map(({ policyId }) => policyId));
      return [...earlier, ...filesOf(folder).filter(({ policyId }) => !seenIds.has(policyId))];
    }, []);
}

/**
 * Validates rules like those in a policy file, except that an unknown key is an error, since the
 * caller cannot show warnings. `mistakes` holds the error messages.
 */
export function checkRules(
  mode: string,
  input: JsonObject,
): { rules?: JsonObject; mistakes: string[] } {
  const schema = RULES_BY_MODE.get(mode);
  if (!schema) return { rules: input, mistakes: [] };
  const syntaxProblems: Problem[] = [];
  const tree = parseTree(JSON.stringify(input), 'rules', { problems: syntaxProblems });
  const { value, problems } = checkShape<JsonObject>(schema, tree, RULES_SHAPE_OPTIONS);
  const mistakes = [...syntaxProblems, ...problems].map(({ message }) =>
    message.replace(' is ignored', ''),
  );
  return { rules: mistakes.length === 0 ? value : undefined, mistakes };
}

function readPolicyFolder(watch: Watch, folder: string): PolicyFile[] {
  watch(folder);
  const found: PolicyFile[] = [];
  for (const file of filesIn(folder, DATA_FILE)) {
    watch(file);
    found.push(readPolicyFile(file, found));
  }
  return found.filter(({ policyId }) => !BUILT_IN_POLICY_MODES.has(policyId));
}

function readPolicyFile(file: string, earlier: PolicyFile[]): PolicyFile {
  const { tree, problems } = readDocument(file);
  const { value, draft, problems: headerProblems } = checkShape(policyFileSchema, tree);
  const rulesSchema = RULES_BY_MODE.get(draft?.mode ?? '') ?? jsonObjectSchema;
  const rules =
    draft?.rules &&
    checkShape<JsonObject>(rulesSchema, nearestNode(tree, ['rules']), RULES_SHAPE_OPTIONS);
  problems.push(...headerProblems, ...(rules?.problems ?? []));

  const policyId = draft?.policy_id ?? path.parse(file).name;
  const { at } = nearestNode(tree, ['policy_id']);
  const duplicate = earlier.find((other) => other.policyId === policyId);
  if (duplicate)
    problems.push(
      errorAt(at, `policy "${policyId}" is also defined in ${displayPath(duplicate.file)}`),
    );
  if (policyId.startsWith('policy.std.'))
    problems.push(errorAt(at, 'the runtime reserves ids that start with "policy.std."'));
  if (!value || !rules?.value || problems.some(isError)) return { file, policyId, problems };

  const { mode, description = '', schema_version } = value;
  const policy = { policyId, mode, description, rules: rules.value, schemaVersion: schema_version };
  return { file, policyId, policy, problems };
}

import path from 'node:path';
import { jsonObjectSchema } from '../run/descriptor';
import type { JsonObject } from '../run/json';
import { DEFAULT_POLICY } from '../run/observation';
import { cacheByFiles, type Watch } from '../util/file-cache';
import { filesIn } from '../util/folders';
import { policyFileSchema, RULES_BY_MODE } from './policy-format';
import { displayPath, errorAt, isError, type Problem } from './problem';
import { DATA_FILE, nearestPart, readDocument } from './reading/document';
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
  /** The file's name when the file does not give one, so that a broken file still has its place. */
  policyId: string;
  /** Absent when the file has errors. */
  policy?: Policy;
  problems: Problem[];
}

/** The modes of the policies that every runtime has, and that it refuses to register again. */
export const BUILT_IN_POLICY_MODES = new Map([
  [DEFAULT_POLICY, '*'],
  ['policy.std.majority', 'macp.mode.decision.v1'],
  ['policy.std.supermajority', 'macp.mode.decision.v1'],
  ['policy.std.unanimous', 'macp.mode.decision.v1'],
]);

/** Left out, a blank rule would take the runtime's default, which is commonly the laxest. */
const AS_RULES = { base: ['rules'], refusesBlanks: true };

/** Gives the policy files as they are now. Of two folders with one id, the first wins. */
export function openPolicyFiles(folders: string[], cacheTtlMs: number): () => PolicyFile[] {
  const filesOf = cacheByFiles(cacheTtlMs, readPolicyFolder);
  return () =>
    folders.reduce<PolicyFile[]>((earlier, folder) => {
      const taken = new Set(earlier.map(({ policyId }) => policyId));
      return [...earlier, ...filesOf(folder).filter(({ policyId }) => !taken.has(policyId))];
    }, []);
}

/** Reads rules as a file's are read, but refuses an unknown key, since nobody would see a warning. */
export function checkRules(
  mode: string,
  given: JsonObject,
): { rules?: JsonObject; mistakes: string[] } {
  const schema = RULES_BY_MODE.get(mode);
  if (!schema) return { rules: given, mistakes: [] };
  const ofSyntax: Problem[] = [];
  const tree = parseTree(JSON.stringify(given), 'rules', { problems: ofSyntax });
  const { value, problems } = checkShape<JsonObject>(schema, tree, AS_RULES);
  const mistakes = [...ofSyntax, ...problems].map(({ message }) =>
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
  const { value, draft, problems: ofHeader } = checkShape(policyFileSchema, tree);
  const rulesSchema = RULES_BY_MODE.get(draft?.mode ?? '') ?? jsonObjectSchema;
  const rules =
    draft?.rules && checkShape<JsonObject>(rulesSchema, nearestPart(tree, ['rules']), AS_RULES);
  problems.push(...ofHeader, ...(rules?.problems ?? []));

  const policyId = draft?.policy_id ?? path.parse(file).name;
  const { at } = nearestPart(tree, ['policy_id']);
  const twin = earlier.find((other) => other.policyId === policyId);
  if (twin)
    problems.push(errorAt(at, `policy "${policyId}" is also defined in ${displayPath(twin.file)}`));
  if (policyId.startsWith('policy.std.'))
    problems.push(errorAt(at, 'the runtime reserves ids that start with "policy.std."'));
  if (!value || !rules?.value || problems.some(isError)) return { file, policyId, problems };

  const { mode, description = '', schema_version } = value;
  const policy = { policyId, mode, description, rules: rules.value, schemaVersion: schema_version };
  return { file, policyId, policy, problems };
}

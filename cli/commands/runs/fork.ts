import path from 'node:path';
import type { ApiClient } from '../../../api/route-types';
import type { JsonObject } from '../../../lib/run/json';
import { fileInputNames } from '../../../lib/run/panel/files';
import { gatherInputs, readInputsDocument } from '../../../lib/scenario/inputs/parse';
import { problemsError, type Problem } from '../../../lib/scenario/problem';
import { parseTree } from '../../../lib/scenario/reading/yaml-tree';
import { merge, quote } from '../../../lib/scenario/values';
import { ConveneError } from '../../../lib/util/errors';
import { readTextFile } from '../../../lib/util/text-file';
import { uploadFileInputs } from '../../file-inputs';
import { printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';
import { printFork, readSpending } from './print-fork';

export interface ForkOptions {
  seat?: string[];
  seats?: string;
  set?: string[];
  inputs?: string;
  template?: string;
  recompile?: boolean;
  json?: boolean;
}

export async function fork(id: string, options: ForkOptions): Promise<void> {
  const { template: templateId, recompile, json } = options;
  const seats = readSeatChanges(options);
  const { client, run } = await resolveRun(id);
  const params = { id: run.id };
  const inputs = await readInputChanges(client, run.id, options);
  const body = { seats, inputs, templateId, recompile };
  const { runId } = await client.call('POST /runs/:id/fork', { params, body });
  if (!json) console.log(`Forked as run ${runId}`);

  const forked = await client.finished(runId);
  // Read again, because it may have ended meanwhile.
  const original = await client.call('GET /runs/:id', { params });
  if (json) printJson({ original, fork: forked, ...(await readSpending(client, runId)) });
  else await printFork(client, original, forked);
  if (forked.status !== 'completed') process.exitCode = 1;
}

function readSeatChanges({ seats: file, seat = [] }: ForkOptions): JsonObject | undefined {
  const changes = [
    ...(file === undefined ? [] : [readSeatsFile(file)]),
    ...seat.map(parseSeatFlag),
  ];
  return changes.length > 0 ? changes.reduce((all, change) => merge(all, change)) : undefined;
}

function readSeatsFile(file: string): JsonObject {
  const { tree, problems } = readInputsDocument(file);
  if (problems.length === 0) return tree.value as JsonObject;
  const reworded = problems.map((problem) => ({
    ...problem,
    message: problem.message.replace(/^inputs must/, 'seats must'),
  }));
  throw problemsError('VALIDATION_ERROR', reworded);
}

/** Turns `policy.settings.temperature=0` into nested maps. */
export function parseSeatFlag(flag: string): JsonObject {
  const [, name, text] = /^([^=]+)=(.+)$/s.exec(flag) ?? [];
  if (!name || !text) {
    const message = `--seat takes SEAT.KEY=VALUE, or SEAT=null to remove one, not ${quote(flag)}`;
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  // Node replaces an argument's bytes that are not UTF-8 with this character.
  if (flag.includes('\uFFFD')) {
    const message = `--seat ${quote(flag)} is not valid UTF-8; set the terminal to UTF-8, or use --seats`;
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  const keys = name.split('.');
  const value = keys[1] === 'prompt' ? readPrompt(text) : parseYaml(name, text);
  return keys.reduceRight((inner, key) => ({ [key]: inner }), value) as JsonObject;
}

/** Not read as YAML, in which a colon or a `#` would change a sentence. */
function readPrompt(text: string): unknown {
  if (text === 'null') return null;
  return text.startsWith('@') ? readTextFile(text.slice(1)).replace(/\r\n?/g, '\n') : text;
}

function parseYaml(name: string, text: string): unknown {
  const problems: Problem[] = [];
  const tree = parseTree(text, '--seat', { problems });
  // A comment alone is null in YAML, which would remove the key.
  const isEmpty = tree.value === null && !tree.text;
  const cause = isEmpty ? 'it has no value; put it in quotes' : problems[0]?.message;
  if (cause === undefined) return tree.value;
  const message = `--seat ${name}: ${quote(text)} is not valid YAML: ${cause}`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

/** Converts the values to their inputs' types, and uploads the files that they name. */
async function readInputChanges(
  client: ApiClient,
  id: string,
  { inputs: file, set, recompile }: ForkOptions,
): Promise<JsonObject | undefined> {
  if (file === undefined && set === undefined) return undefined;
  const query = { recompile };
  const schema = await client.call('GET /runs/:id/input-schema', { params: { id }, query });
  const upload = (inputs: JsonObject, folder: string): Promise<JsonObject> =>
    uploadFileInputs(client, inputs, fileInputNames(schema), folder);
  return merge(
    await upload(gatherInputs(schema, file), path.dirname(file ?? '.')),
    await upload(gatherInputs(schema, undefined, set), '.'),
  );
}

import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../config/paths';
import { builtInAdapters } from '../manifest/adapters';
import { customAdapter } from '../manifest/adapters/custom';
import { KEBAB_CASE } from '../scenario/format';
import { ConveneError } from '../util/errors';
import { renderTemplate, writeNewFiles } from './templates';

const MAX_SLUG_LENGTH = 60;

export interface NewHostInput {
  framework: string;
  language: 'ts' | 'python';
  /** The project's folder, which need not exist. */
  out: string;
  /** The maximum lines of integration code that the generated conformance test allows. */
  sizeBudget: number;
}

interface NewHostResult {
  agentRef: string;
  scenarioRef: string;
  files: string[];
}

/**
 * Writes a framework's adapter, an agent that uses it, and a scenario with a seat for that agent.
 */
export function scaffoldHost({
  framework,
  language,
  out,
  sizeBudget,
}: NewHostInput): NewHostResult {
  const invalidFramework = (reason: string) =>
    new ConveneError('VALIDATION_ERROR', `--framework ${JSON.stringify(framework)} ${reason}`);
  if (!KEBAB_CASE.test(framework) || framework.length > MAX_SLUG_LENGTH)
    throw invalidFramework(`must be up to ${MAX_SLUG_LENGTH} lower-case letters, digits and "-"`);
  const agentRef = `${framework}-agent`;
  if (existsSync(path.join(packageRoot, 'agents/manifests', `${agentRef}.json`)))
    throw invalidFramework(`would hide Convene's own ${agentRef}; choose another name`);
  // A user's adapter with a built-in adapter's name would replace it for the shipped agents too.
  const builtIn = builtInAdapters.find((adapter) => adapter.framework === framework);
  if (builtIn && builtIn !== customAdapter && language === 'ts')
    throw invalidFramework(`is the built-in adapter for Python; call yours ${framework}-js`);

  const bin = path.join(packageRoot, 'bin/convene.js');
  const agentFolder = realPathOf(path.resolve(out, 'agents', agentRef));
  const values = {
    FRAMEWORK: framework,
    ENTRY_TYPE: language === 'ts' ? 'node_file' : 'python_file',
    EXTENSION: language === 'ts' ? 'ts' : 'py',
    SIZE_BUDGET: `${sizeBudget}`,
    CONVENE_BIN: JSON.stringify(path.relative(agentFolder, bin)),
  };
  const parts = ['common', language, ...(builtIn ? [] : ['adapter'])];
  const files = parts.flatMap((part) => [...renderTemplate(`host/${part}`, out, values)]);
  const scenarioRef = `${framework}-demo/refund-review@1.0.0`;
  return { agentRef, scenarioRef, files: writeNewFiles(new Map(files)) };
}

/**
 * The real path of a folder that may not exist yet. Relative paths must start from the real path,
 * because `..` does not go back through a symbolic link.
 */
function realPathOf(folder: string): string {
  if (existsSync(folder)) return realpathSync(folder);
  return path.join(realPathOf(path.dirname(folder)), path.basename(folder));
}

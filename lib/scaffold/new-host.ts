import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../config/paths';
import { builtInAdapters } from '../manifest/adapters';
import { customAdapter } from '../manifest/adapters/custom';
import { KEBAB_CASE } from '../scenario/format';
import { ConveneError } from '../util/errors';
import { renderTemplate, writeNewFiles } from './templates';

const MAX_SLUG_LENGTH = 60;

export interface HostOrder {
  framework: string;
  language: 'ts' | 'python';
  /** The project's folder, which need not exist. */
  out: string;
  /** The most lines of glue that the conformance test allows. */
  sizeBudget: number;
}

interface NewHost {
  agentRef: string;
  scenarioRef: string;
  files: string[];
}

/** Writes a framework's adapter, an agent on it, and a scenario that seats the agent. */
export function scaffoldHost({ framework, language, out, sizeBudget }: HostOrder): NewHost {
  const refuse = (why: string) =>
    new ConveneError('VALIDATION_ERROR', `--framework ${JSON.stringify(framework)} ${why}`);
  if (!KEBAB_CASE.test(framework) || framework.length > MAX_SLUG_LENGTH)
    throw refuse(`must be up to ${MAX_SLUG_LENGTH} lower-case letters, digits and "-"`);
  const agentRef = `${framework}-agent`;
  if (existsSync(path.join(packageRoot, 'agents/manifests', `${agentRef}.json`)))
    throw refuse(`would hide Convene's own ${agentRef}; choose another name`);
  // A second adapter of that name would replace ours for the shipped agents too.
  const builtIn = builtInAdapters.find((adapter) => adapter.framework === framework);
  if (builtIn && builtIn !== customAdapter && language === 'ts')
    throw refuse(`is the built-in adapter for Python; call yours ${framework}-js`);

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

/** Where a folder that may not exist yet really lies, since `..` does not go back through a link. */
function realPathOf(folder: string): string {
  if (existsSync(folder)) return realpathSync(folder);
  return path.join(realPathOf(path.dirname(folder)), path.basename(folder));
}

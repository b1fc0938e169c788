import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import {
  createFileRegistry,
  fromBinary,
  type DescEnum,
  type DescMessage,
  type DescMethod,
} from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { packageRoot } from '../../lib/config/paths';
import { MACPRuntimeService } from '../../lib/macp/generated/macp/v1/service_pb';
import { tools } from '../support/tools';

const PRINT_PUBLISHED_DESCRIPTORS = `
import importlib, sys
from google.protobuf.descriptor_pb2 import FileDescriptorSet

modes = "decision proposal task handoff quorum multi_round".split()
modules = [f"macp.v1.{name}_pb2" for name in ("envelope", "policy", "core")]
modules += [f"macp.modes.{mode}.v1.{mode}_pb2" for mode in modes]
files = FileDescriptorSet()
for module in modules:
    importlib.import_module(module).DESCRIPTOR.CopyToProto(files.file.add())
sys.stdout.buffer.write(files.SerializeToString())
`;

const registryOf = (bytes: Buffer) =>
  createFileRegistry(fromBinary(FileDescriptorSetSchema, bytes));

function runTool(program: string, args: string[]) {
  const PATH = [path.join(packageRoot, 'node_modules/.bin'), process.env.PATH].join(path.delimiter);
  return execFileSync(program, args, { cwd: packageRoot, env: { ...process.env, PATH } });
}

const published = registryOf(runTool(tools.python, ['-c', PRINT_PUBLISHED_DESCRIPTORS]));

function shapeOf(type: DescMessage | DescEnum | undefined) {
  if (type?.kind === 'enum') return type.values.map(({ name, number }) => ({ name, number }));
  return type?.fields.map((field) => ({
    name: field.name,
    number: field.number,
    kind: field.fieldKind,
    type: field.scalar ?? field.message?.typeName ?? field.enum?.typeName,
    key: field.fieldKind === 'map' ? field.mapKey : undefined,
    oneof: field.oneof?.name,
    presence: field.presence,
  }));
}

test('each of our messages and enums has exactly the published fields', () => {
  const ours = [...registryOf(runTool('buf', ['build', 'proto', '-o', '-']))].filter(
    (type) => type.kind === 'message' || type.kind === 'enum',
  );
  const theirs = (name: string) => published.getMessage(name) ?? published.getEnum(name);

  expect(ours.length).toBeGreaterThan(100);
  expect(ours.map((type) => [type.typeName, shapeOf(type)])).toEqual(
    ours.map(({ typeName }) => [typeName, shapeOf(theirs(typeName))]),
  );
});

test('each of our calls has the published signature', () => {
  const signature = ({ name, methodKind, input, output }: DescMethod) =>
    `${methodKind} ${name}(${input.typeName}) ${output.typeName}`;

  expect(published.getService(MACPRuntimeService.typeName)?.methods.map(signature)).toEqual(
    expect.arrayContaining(MACPRuntimeService.methods.map(signature)),
  );
});

test('the committed bindings are what `npm run proto:generate` writes', () => {
  const bindingsUnder = (root: string) => {
    const folder = path.join(root, 'lib/macp/generated');
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((file) =>
      file.endsWith('.ts'),
    );
    return Object.fromEntries(
      files.map((file) => [file, readFileSync(path.join(folder, file), 'utf8')]),
    );
  };
  const fresh = mkdtempSync(path.join(tmpdir(), 'convene-bindings-'));
  try {
    runTool('npm', ['run', 'proto:generate', '--', '--output', fresh]);
    expect(bindingsUnder(packageRoot)).toEqual(bindingsUnder(fresh));
  } finally {
    rmSync(fresh, { recursive: true });
  }
});

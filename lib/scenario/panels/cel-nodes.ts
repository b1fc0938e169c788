// Reads the syntax tree of a CEL expression.
import type { ASTNode } from '@marcbachmann/cel-js';

export function descendants(node: ASTNode): ASTNode[] {
  if (node.op === 'value') return [node];
  const children = [node.args].flat(2).filter((each) => typeof each === 'object');
  return [node, ...children.flatMap(descendants)];
}

export function textOf(node: ASTNode): string | undefined {
  return node.op === 'value' && typeof node.args === 'string' ? node.args : undefined;
}

/** The keys of `variable.a['b']`. Undefined for any other expression. */
export function pathFrom(variable: string, node: ASTNode): string[] | undefined {
  if (node.op === 'id') return node.args === variable ? [] : undefined;
  if (node.op !== '.' && node.op !== '[]') return undefined;
  const parent = pathFrom(variable, node.args[0]);
  const key = node.op === '.' ? node.args[1] : textOf(node.args[1]);
  return parent && key !== undefined ? [...parent, key] : undefined;
}

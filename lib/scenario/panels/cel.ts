// CEL with one type of number. CEL refuses to mix integers with doubles, and JSON has only doubles.
import { Environment, type ASTNode, type ParseResult } from '@marcbachmann/cel-js';
import { isObject } from '../../run/json';
import { messageOf } from '../../util/errors';
import { counted, createLimiter } from './cel-limits';

const MAX_CACHED_PROGRAMS = 5000;

const RETURNS_INTEGER = /^(size|u?int|indexOf|lastIndexOf|at|get[A-Z]\w+)$/;
/** For each method that takes integers, the position of the first. */
const FIRST_INTEGER_ARGUMENT = new Map([
  ['substring', 0],
  ['at', 0],
  ['indexOf', 1],
  ['lastIndexOf', 1],
  ['split', 1],
]);

/** An unclosed string also matches, or the search would start again at each of its quotes. */
const STRING_OR_SPACE = /("(?:\\.|[^"\\])*"?|'(?:\\.|[^'\\])*'?)|\p{Zs}/gsu;

const environment = new Environment({ homogeneousAggregateLiterals: false })
  .registerVariable('inputs', 'dyn')
  .registerVariable('round', 'double')
  .registerVariable('peers', 'dyn')
  .registerVariable('decision', 'dyn')
  .registerVariable('run', 'dyn')
  .registerOperator('double % double', (a: number, b: number) => a % b)
  .registerFunction(
    'timestamp(double): google.protobuf.Timestamp',
    (seconds: number) => new Date(seconds * 1000),
  );

/** Has the function that counts what an expression builds, which its author cannot call. */
const countingEnvironment = environment.clone().registerFunction('counted(A): A', counted);

function cached(parse: (source: string) => ParseResult): (source: string) => ParseResult {
  const programs = new Map<string, ParseResult>();
  return (source) => {
    let program = programs.get(source);
    if (!program) {
      program = parse(source);
      if (programs.size >= MAX_CACHED_PROGRAMS) programs.clear();
      programs.set(source, program);
    }
    return program;
  };
}

function syntaxTreeOf(source: string): ASTNode {
  // Pasted text often has no-break spaces, which CEL refuses outside a string.
  const plain = source.replace(STRING_OR_SPACE, (_, literal?: string) => literal ?? ' ');
  return environment.parse(plain).ast;
}

/** For checking an expression. Throws for a syntax error. */
export const parseCel = cached((source) => environment.parse(withDoubles(syntaxTreeOf(source))));

const countingProgram = cached((source) =>
  countingEnvironment.parse(withDoubles(syntaxTreeOf(source), (text) => `counted(${text})`)),
);

/**
 * Returns a function that evaluates expressions over `variables`, with plain JSON as the result. Its
 * calls share one limit on time and on size.
 */
export function celEvaluator(variables: object): (source: string) => unknown {
  const context = toCel(variables) as Map<string, unknown>;
  const withinLimits = createLimiter();
  return (source) => {
    const program = countingProgram(source);
    return withinLimits(() => toJson(program(context)));
  };
}

/** An error of the CEL library on one line, with JSON's names for types. */
export function celMessage(error: unknown): string {
  const message = (error as { summary?: string }).summary ?? messageOf(error);
  if (!/overload/.test(message)) return message;
  const operation = message
    .replace(/^.*overload(:| for) /, '')
    .replace(/dyn<([\w.]+)>/g, '$1')
    .replace(/\bdouble\b/g, 'number');
  return `there is no operation ${operation}`;
}

/**
 * Writes an expression again so that each of its numbers is a double. `count` wraps each part that
 * can build a large value.
 */
function withDoubles(node: ASTNode, count = (text: string): string => text): string {
  const write = (child: ASTNode): string => withDoubles(child, count);
  const all = (nodes: ASTNode[]): string => nodes.map(write).join(', ');
  const asDouble = (name: string, call: string): string =>
    RETURNS_INTEGER.test(name) ? `double(${call})` : count(call);
  switch (node.op) {
    case 'value': {
      const integer: unknown = node.args?.valueOf();
      return typeof integer === 'bigint' ? `${integer}.0` : node.input.slice(node.start, node.end);
    }
    case 'id':
      return node.args;
    case '.':
    case '.?':
      return `${write(node.args[0])}${node.op}${node.args[1]}`;
    case '[]': {
      const [container, key] = node.args;
      // A list takes a double as its index only if the type is not known beforehand.
      const isText = key.op === 'value' && typeof key.args === 'string';
      return `${write(container)}[${isText ? write(key) : `dyn(${write(key)})`}]`;
    }
    case 'call':
      return asDouble(node.args[0], `${node.args[0]}(${all(node.args[1])})`);
    case 'rcall': {
      const [name, receiver, args] = node.args;
      const firstInteger = FIRST_INTEGER_ARGUMENT.get(name) ?? Infinity;
      const texts = args.map(write).map((text, i) => (i >= firstInteger ? `int(${text})` : text));
      return asDouble(name, `${write(receiver)}.${name}(${texts.join(', ')})`);
    }
    case 'list':
      return `[${all(node.args)}]`;
    case 'map':
      return `{${node.args.map((entry) => entry.map(write).join(': ')).join(', ')}}`;
    case '?:': {
      const [condition, ifTrue, ifFalse] = node.args.map(write);
      return `(${condition} ? ${ifTrue} : ${ifFalse})`;
    }
    case '!_':
    case '-_':
      return `(${node.op[0]}${write(node.args)})`;
    case '+':
      return count(`(${node.args.map(write).join(' + ')})`);
    default:
      return `(${node.args.map(write).join(` ${node.op} `)})`;
  }
}

/** The library tells types apart by `constructor`, which the data may have as a key. */
function toCel(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(toCel);
  if (!isObject(value)) return value;
  const entries = Object.entries(value).filter(([, each]) => each !== undefined);
  return new Map(entries.map(([key, each]) => [key, toCel(each)]));
}

function toJson(value: unknown): unknown {
  // A result may hold one large value many times.
  counted(value);
  if (typeof value === 'number' && !Number.isFinite(value))
    throw new Error(`the result is ${value}, as after a division by zero`);
  if (typeof value !== 'object' || value === null) return value === 0 ? 0 : value;
  if (Array.isArray(value)) return value.map(toJson);
  if (value instanceof Date) return value.toISOString();
  const isPlain = Object.getPrototypeOf(value) === Object.prototype;
  if (!isPlain && !(value instanceof Map))
    throw new Error('the result is not a JSON value; convert it to text or a number');
  const entries =
    value instanceof Map ? [...(value as Map<string, unknown>)] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, each]) => [counted(key), toJson(each)]));
}

import { Composer, Lexer, LineCounter, Parser, type CST, type ParsedNode } from 'yaml';
import { MAX_DEPTH } from '../../run/json';
import { displayPath, type Location } from '../problem';

interface ParsedSyntax {
  /** Null if the file is empty or has a syntax error. */
  contents: ParsedNode | null;
  /** The first syntax error only, since later errors usually follow from it. */
  problem?: { at: Location; message: string };
  locate: (offset: number) => Location;
}

export const TOO_DEEP = `values nest more than ${MAX_DEPTH} levels deep`;

/** Clearer messages for common mistakes, whose parser errors do not name the cause. */
const COMMON_MISTAKES: [line: RegExp, cause: string][] = [
  [/[:-]\s+\{\{/, 'a value that starts with a {{ placeholder }} and goes on must be in quotes'],
  [/\{.*:\s+[^'"]*\$\{/, 'inside { }, a value with ${NAME} must be in quotes'],
  [/(^ *|[:-])\u00a0/, 'the line has a no-break space where a plain space belongs'],
  [/^\s*\/[/*]/, 'a comment starts with # in YAML, and JSON has none'],
  [/^```/, 'remove the Markdown fence (```) around the text'],
];

/** Parses YAML 1.2, or JSON when `file` says so. */
export function parseSyntax(source: string, file: string): ParsedSyntax {
  const displayFile = displayPath(file);
  const lines = new LineCounter();
  lines.addNewLine(0);
  const locate = (offset: number): Location => {
    const { line, col } = lines.linePos(offset);
    return { file: displayFile, line, column: col };
  };
  const syntaxError = (offset: number, message: string): ParsedSyntax => ({
    contents: null,
    problem: { at: locate(offset), message },
    locate,
  });

  // Parse token by token, so that excessive nesting is rejected before it takes seconds.
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  for (const lexeme of new Lexer().lex(source)) {
    tokens.push(...parser.next(lexeme));
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > MAX_DEPTH + 2) return syntaxError(parser.offset, TOO_DEEP);
  }
  tokens.push(...parser.end());

  // The library's check for duplicate keys takes quadratic time, and does not name the key.
  const composer = new Composer({
    schema: /\.json$/i.test(file) ? 'json' : 'core',
    uniqueKeys: false,
  });
  const [document, second] = composer.compose(tokens, true, source.length);
  const [error] = document?.errors ?? [];
  if (error) {
    const line = source.split('\n')[locate(error.pos[0]).line - 1] ?? '';
    const knownCause = COMMON_MISTAKES.find(([pattern]) => pattern.test(line))?.[1];
    const cause =
      knownCause ??
      error.message.replace('Unresolved plain scalar', 'JSON needs double quotes around');
    return syntaxError(error.pos[0], `syntax error: ${cause}`);
  }
  if (second) return syntaxError(second.range[0], 'a file holds one document; remove this "---"');
  return { contents: document?.contents ?? null, locate };
}

// CEL always ends, but nested comprehensions or a regular expression can take years to do so.
import { createContext, Script } from 'node:vm';

/** Both limits are for all the expressions of one evaluator together. */
const MAX_MS = 1000;
/** Characters of text, and items of lists and maps. */
const MAX_SIZE = 20_000_000;

/** V8 can interrupt any JavaScript that such a script calls, a regular expression included. */
const script = new Script('work()');
const context = createContext({ work: undefined });

interface Budget {
  ms: number;
  size: number;
}

/** The budget of the evaluation in progress. Evaluations are synchronous. */
let current: Budget | undefined;

/** Returns a function that runs evaluations, and throws once they have used up the limits. */
export function createLimiter(): <Result>(evaluate: () => Result) => Result {
  const budget: Budget = { ms: MAX_MS, size: MAX_SIZE };
  return <Result>(evaluate: () => Result): Result => {
    let result: Result | undefined;
    context.work = () => {
      const startedAt = performance.now();
      result = evaluate();
      budget.ms -= performance.now() - startedAt;
    };
    current = budget;
    try {
      script.runInContext(context, { timeout: Math.max(Math.ceil(budget.ms), 1) });
    } catch (cause) {
      if ((cause as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw cause;
      throw new Error(`it takes longer than the limit of ${MAX_MS} ms`, { cause });
    } finally {
      context.work = current = undefined;
    }
    // `||`, `&&`, `all` and `exists` may have ignored the error.
    checkSize(budget);
    return result as Result;
  };
}

/** Counts a value that the evaluation in progress has built, and returns it. */
export function counted<Value>(value: Value): Value {
  if (!current) return value;
  const hasLength =
    typeof value === 'string' || Array.isArray(value) || value instanceof Uint8Array;
  current.size -= 1 + (hasLength ? value.length : 0);
  checkSize(current);
  return value;
}

function checkSize({ size }: Budget): void {
  if (size < 0)
    throw new Error(`it builds more than the limit of ${MAX_SIZE} characters and items`);
}

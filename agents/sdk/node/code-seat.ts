// The types of a panel's `code:` seat, a file that exports `answer(case)`.
import type { JsonObject } from '../../../lib/run/json';
import type { Case as PanelCase, FileRef } from '../../../lib/run/panel/definition';

export type { Answer } from '../../../lib/run/panel/definition';

/** What `answer` is given. `Inputs` describes the panel's inputs. */
export interface Case<Inputs = JsonObject> extends Omit<PanelCase, 'inputs'> {
  inputs: Inputs;
  /** Runs `work` and records its JSON result, which a restart or a later round gets instead. */
  step<Result>(name: string, work: () => Result): Promise<Awaited<Result>>;
}

/** An input of `type: file`. The file at `path` is removed once the seat has answered. */
export interface FileInput extends FileRef {
  path: string;
}

// Converts between an answer's typed values and the text of the form's controls.
import type { ReviewAnswerInput } from '../../lib/approvals/approval';
import type { BallotCase } from '../../lib/approvals/ballot-case';
import type { Review } from '../../lib/records/review';
import { convertText } from '../../lib/scenario/inputs/parse';
import {
  allowedTypes,
  childSchemaNode,
  declaredKeys,
  keywordValues,
  requiredKeys,
  rootSchemaNode,
} from '../../lib/scenario/inputs/schema-walk';
import { valueAt } from '../../lib/scenario/values';
import { ConveneError, messageOf } from '../../lib/util/errors';

export interface FormField {
  /** The control's name. It is made of positions, because a field's name may be any text. */
  control: string;
  name: string;
  description?: string;
  types: string[];
  isRequired: boolean;
  /** The only values that the field may have, if the schema lists them. */
  choices?: unknown[];
  /** The panel's value, or else the schema's default. */
  initial: unknown;
}

export function fieldsOf({ outcomes, panel }: Review, outcomeIndex: number): FormField[] {
  const outcome = outcomes[outcomeIndex];
  const root = rootSchemaNode(outcome?.fields ?? {});
  const panelFields = outcome?.name === panel.outcome ? panel.fields : {};
  return declaredKeys(root).map((name, index) => {
    const node = childSchemaNode(root, name);
    const types = allowedTypes(node);
    const [schema] = node.schemas;
    const listed = valueAt(schema, ['enum']) as unknown[] | undefined;
    const isBoolean = types.filter((type) => type !== 'null').join() === 'boolean';
    return {
      control: `field-${outcomeIndex}-${index}`,
      name,
      description: keywordValues(node, 'description').map(String)[0],
      types,
      isRequired: requiredKeys(root).includes(name),
      choices: listed ?? (isBoolean ? [true, false] : undefined),
      initial: Object.hasOwn(panelFields, name) ? panelFields[name] : valueAt(schema, ['default']),
    };
  });
}

/** A value as its control shows it. */
export function textOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** Reads the chosen outcome's controls. Throws `VALIDATION_ERROR` for text of the wrong type. */
export function answerFromForm(review: Review, form: URLSearchParams): ReviewAnswerInput {
  const outcome = form.get('outcome') ?? '';
  const index = review.outcomes.findIndex(({ name }) => name === outcome);
  const fields = fieldsOf(review, index)
    .filter(({ control }) => form.has(control))
    .map((field) => [field.name, valueOf(field, withLineFeeds(form.get(field.control)!))] as const)
    .filter(([, value]) => value !== undefined);
  const reason = withLineFeeds(form.get('reason') ?? '');
  return { outcome, fields: Object.fromEntries(fields), reason };
}

/** The form names a proposal by its position, because its id may be any text. */
export function ballotFromForm({ proposals }: BallotCase, form: URLSearchParams): object {
  const position = form.get('proposal') ?? (proposals.length === 1 ? '0' : undefined);
  const proposal = proposals.find((_, index) => `${index}` === position);
  if (!proposal) throw new ConveneError('VALIDATION_ERROR', 'choose one of the proposals');
  const reason = withLineFeeds(form.get('reason') ?? '');
  return { vote: form.get('vote') ?? '', reason, proposalId: proposal.proposalId };
}

function valueOf({ name, types, choices = [], initial }: FormField, text: string): unknown {
  if (text === withLineFeeds(textOf(initial))) return initial;
  // Null removes the panel's value, which an omitted field would keep.
  if (text.trim() === '') return null;
  const choice = choices.find((each) => textOf(each) === text);
  if (choice !== undefined) return choice;
  if (types.length === 0 || types.includes('string')) return text;
  try {
    return convertText(name, text, types);
  } catch (cause) {
    throw new ConveneError('VALIDATION_ERROR', messageOf(cause).replace(/^input /, ''), { cause });
  }
}

/** Browsers send every line break as CRLF. */
function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}

// The events in which OpenAI streams a response.
import type { JsonObject } from '../../../run/json';
import { objectsIn } from '../json';

/** The field that each type of content part streams. Its events are named after the type. */
const PART_FIELDS = new Map<unknown, string>([
  ['output_text', 'text'],
  ['reasoning_text', 'text'],
  ['refusal', 'refusal'],
]);

/** The field that each type of call streams. Its events are named after the type and the field. */
const CALL_FIELDS = new Map<unknown, string>([
  ['function_call', 'arguments'],
  ['custom_tool_call', 'input'],
]);

function contentEvents(part: JsonObject, content_index: number): JsonObject[] {
  const field = PART_FIELDS.get(part.type);
  const isText = part.type === 'output_text';
  const name = `response.${String(part.type)}`;
  const logprobs = isText ? { logprobs: part.logprobs ?? [] } : {};
  const empty = { ...part, ...(field && { [field]: '' }), ...(isText && { annotations: [] }) };
  const annotations = objectsIn(isText && part.annotations).map((annotation, annotation_index) => ({
    type: `${name}.annotation.added`,
    annotation_index,
    annotation,
  }));
  return [
    { type: 'response.content_part.added', part: empty },
    ...(field
      ? [
          { type: `${name}.delta`, delta: part[field], ...logprobs },
          ...annotations,
          { type: `${name}.done`, [field]: part[field], ...logprobs },
        ]
      : []),
    { type: 'response.content_part.done', part },
  ].map((event) => ({ ...event, content_index }));
}

function summaryEvents(part: JsonObject, summary_index: number): JsonObject[] {
  return [
    { type: 'response.reasoning_summary_part.added', part: { ...part, text: '' } },
    { type: 'response.reasoning_summary_text.delta', delta: part.text },
    { type: 'response.reasoning_summary_text.done', text: part.text },
    { type: 'response.reasoning_summary_part.done', part },
  ].map((event) => ({ ...event, summary_index }));
}

/** The item's streamed fields before their first delta, and the events that fill them. */
function streamedFieldsOf(item: JsonObject): { empty: JsonObject; events: JsonObject[] } {
  const content = objectsIn(item.content);
  if (item.type === 'message') {
    return { empty: { content: [] }, events: content.flatMap(contentEvents) };
  }
  if (item.type === 'reasoning') {
    // The Node client fails on a delta for any other part of a reasoning item.
    const streamed = content.every(({ type }) => type === 'reasoning_text') ? content : [];
    return {
      empty: { summary: [], ...(streamed.length > 0 && { content: [] }) },
      events: [
        ...objectsIn(item.summary).flatMap(summaryEvents),
        ...streamed.flatMap(contentEvents),
      ],
    };
  }
  const field = CALL_FIELDS.get(item.type);
  if (!field) return { empty: {}, events: [] };
  const name = `response.${String(item.type)}_${field}`;
  return {
    empty: { [field]: '' },
    events: [
      { type: `${name}.delta`, delta: item[field] },
      { type: `${name}.done`, name: item.name, [field]: item[field] },
    ],
  };
}

function itemEvents(item: JsonObject, output_index: number): JsonObject[] {
  const { empty, events } = streamedFieldsOf(item);
  const status = 'status' in item && events.length > 0 ? { status: 'in_progress' } : {};
  return [
    { type: 'response.output_item.added', output_index, item: { ...item, ...empty, ...status } },
    ...events.map((event) => ({ ...event, item_id: item.id, output_index })),
    { type: 'response.output_item.done', output_index, item },
  ];
}

export function responsesEvents(reply: JsonObject): JsonObject[] {
  const started = {
    ...reply,
    status: 'in_progress',
    output: [],
    output_text: undefined,
    completed_at: null,
    incomplete_details: null,
    usage: null,
  };
  const isComplete = (reply.status ?? 'completed') === 'completed';
  return [
    { type: 'response.created', response: started },
    { type: 'response.in_progress', response: started },
    ...objectsIn(reply.output).flatMap(itemEvents),
    { type: isComplete ? 'response.completed' : 'response.incomplete', response: reply },
  ].map((event, sequence_number) => ({ ...event, sequence_number }));
}

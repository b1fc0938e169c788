// Finds the field for which the runtime refuses a payload: it says only `InvalidPayload`.
// The Python kit has the same rules, in convene_kit/payload_rules.py.
import type { DescField } from '@bufbuild/protobuf';
import { shorten } from '../util/text';
import { messageFromJson } from './message-from-json';
import { isModeName, type MODE_PAYLOADS, type ModeName } from './modes';
import { payloadSchema } from './payloads';
import { isRefusal, RuntimeRefusal } from './runtime-errors';

interface Sending {
  mode: string;
  messageType: string;
  sender: string;
  participants: string[];
}

/** Given a field's value and the whole payload, returns what the value must be, if it is not. */
type Rule = (
  value: unknown,
  sending: Sending,
  payload: Record<string, unknown>,
) => string | undefined;
type Rules = Record<string, Rule>;

const MAX_SHOWN_LENGTH = 80;
const NEGATIVE_ENDINGS = ['rejected', 'failed', 'declined'];
const POSITIVE_ENDINGS = ['selected', 'accepted', 'completed', 'approved'];

const unless = (isValid: boolean, expected: string) => (isValid ? undefined : expected);
const oneOf =
  (...allowed: string[]) =>
  (value: unknown) =>
    unless(allowed.includes(String(value)), `one of ${allowed.join(', ')}`);
const text: Rule = (value) => unless(String(value).trim() !== '', 'text that is not blank');
const fraction: Rule = (value) =>
  unless(Number(value) >= 0 && Number(value) <= 1, 'a number from 0 to 1');
const isFalse: Rule = (value) => unless(!value, 'false');
const approvals: Rule = (value, { participants: { length } }) =>
  unless(
    Number(value) >= 1 && Number(value) <= length,
    `from 1 to ${length}, the number of participants`,
  );
const assignee: Rule = (value, { participants }) =>
  unless(
    ['', ...participants].includes(String(value)),
    `empty or one of ${participants.join(', ')}`,
  );
const peer: Rule = (value, { participants, sender }) =>
  oneOf(...participants.filter((id) => id !== sender))(value);
const self: Rule = (value, { sender }) =>
  unless(value === '' || value === sender, `empty or the sender, ${sender}`);
const outcome: Rule = (value, _, { action }) => {
  const contradicted = value ? NEGATIVE_ENDINGS : POSITIVE_ENDINGS;
  const ending = contradicted.find((each) => String(action).endsWith(each));
  return ending && `${!value} for an action that ends in "${ending}"`;
};

const CORE_RULES: Record<string, Rules> = {
  Commitment: {
    commitment_id: text,
    action: text,
    authority_scope: text,
    reason: text,
    mode_version: text,
    configuration_version: text,
    outcome_positive: outcome,
  },
  Signal: { signal_type: text },
};

const MODE_RULES: { [Mode in ModeName]: Record<keyof (typeof MODE_PAYLOADS)[Mode], Rules> } = {
  'macp.mode.decision.v1': {
    Proposal: { proposal_id: text, option: text },
    Evaluation: {
      recommendation: oneOf('APPROVE', 'REVIEW', 'REJECT', 'BLOCK'),
      confidence: fraction,
      proposal_id: text,
    },
    Objection: { severity: oneOf('low', 'medium', 'high', 'critical'), proposal_id: text },
    Vote: { vote: oneOf('APPROVE', 'REJECT', 'ABSTAIN'), proposal_id: text },
  },
  'macp.mode.proposal.v1': {
    Proposal: { proposal_id: text },
    CounterProposal: { proposal_id: text, supersedes_proposal_id: text },
    Accept: { proposal_id: text },
    Reject: { proposal_id: text },
    Withdraw: { proposal_id: text },
  },
  'macp.mode.task.v1': {
    TaskRequest: { task_id: text, requested_assignee: assignee },
    TaskAccept: { task_id: text, assignee: self },
    TaskReject: { task_id: text, assignee: self },
    TaskUpdate: { task_id: text },
    TaskComplete: { task_id: text, assignee: self },
    TaskFail: { task_id: text, assignee: self },
  },
  'macp.mode.handoff.v1': {
    HandoffOffer: { handoff_id: text, target_participant: peer },
    HandoffContext: { handoff_id: text },
    HandoffAccept: { handoff_id: text, accepted_by: self, implicit: isFalse },
    HandoffDecline: { handoff_id: text, declined_by: self },
  },
  'macp.mode.quorum.v1': {
    ApprovalRequest: { request_id: text, required_approvals: approvals },
    Approve: { request_id: text },
    Reject: { request_id: text },
    Abstain: { request_id: text },
  },
  'ext.multi_round.v1': { Contribute: { value: text } },
};

/** The invalid fields of a payload that `encodePayload` accepts, each with its allowed values. */
export function payloadProblems(
  json: unknown,
  sending: Sending,
): { field: DescField; message: string }[] {
  const { mode, messageType } = sending;
  const schema = payloadSchema(mode, messageType);
  if (!schema) return [];
  const rulesByType: Record<string, Rules> = {
    ...CORE_RULES,
    ...(isModeName(mode) && MODE_RULES[mode]),
  };
  const payload: Record<string, unknown> = messageFromJson(schema, json);
  return Object.entries(rulesByType[messageType] ?? {}).flatMap(([name, rule]) => {
    const field = schema.fields.find((each) => each.name === name)!;
    const value = payload[field.localName];
    const expected = rule(value, sending, payload);
    const shown = shorten(JSON.stringify(value), MAX_SHOWN_LENGTH);
    return expected ? { field, message: `"${name}" must be ${expected}, not ${shown}` } : [];
  });
}

/** The refusal with its invalid field named. Undefined if no field is the cause of `error`. */
export function explainRefusal(
  error: unknown,
  json: unknown,
  sending: Sending,
): RuntimeRefusal | undefined {
  if (!isRefusal(error, 'INVALID_ENVELOPE')) return undefined;
  const message = payloadProblems(json, sending)
    .map((problem) => problem.message)
    .join('; ');
  if (!message) return undefined;
  const refusal = { code: error.code, message, details: new Uint8Array() };
  return new RuntimeRefusal(`${sending.sender}'s ${sending.messageType}`, refusal);
}

export {
  UnreadableAnswerError,
  type ChatMessage,
  type ParseAnswer,
} from '../../../lib/models/read-reply';
export type { Agent, Commitment, Delivery, SendOptions, Session, ToolCall } from './agent';
export type { Line, SessionConnection } from './deliver';
export { GatewayError, type Gateway } from './gateway';
export { readJson, type Message, type MessageOf } from './messages';
export type { Model, ModelUsage } from './model';
export { runAgent } from './run-agent';
export type { Answer, Case, FileInput } from './code-seat';

export type { Agent, Commitment, Delivery, Session, ToolCall } from './agent';
export { readJson, type Message, type MessageOf } from './messages';
export { runAgent } from './run-agent';

export type { Agent, Commitment, Delivery, SendOptions, Session, ToolCall } from './agent';
export type { Line, SessionConnection } from './deliver';
export { readJson, type Message, type MessageOf } from './messages';
export { runAgent } from './run-agent';

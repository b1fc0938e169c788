// The formats of OpenAI's chat completions, responses and embeddings, and of Anthropic's messages.
export { errorBodyOf } from './error-body';
export { normalizeReply } from './normalize';
export { summarizeReply } from './summarize';

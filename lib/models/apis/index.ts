// The formats of OpenAI's chat completions, responses and embeddings, and of Anthropic's messages.
export { embedVia } from './embed';
export { errorBodyOf } from './error-body';
export { generateVia } from './generate';
export { normalizeReply } from './normalize';
export { streamOf } from './stream';
export { summarizeReply } from './summarize';

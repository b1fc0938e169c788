import { crewaiAdapter } from './crewai';
import { customAdapter } from './custom';
import { langchainAdapter } from './langchain';
import { langgraphAdapter } from './langgraph';
import { openaiAgentsAdapter } from './openai-agents';

export const builtInAdapters = [
  langgraphAdapter,
  langchainAdapter,
  crewaiAdapter,
  openaiAgentsAdapter,
  customAdapter,
];

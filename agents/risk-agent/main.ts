import { runAgent } from '../node-kit';
import { riskAgent } from './risk-agent';

runAgent(riskAgent);

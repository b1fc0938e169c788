import { runAgent } from '../../sdk/node';
import { riskAgent } from './risk-agent';

runAgent(riskAgent);

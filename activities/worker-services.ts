import type { AgentHosts } from '../lib/hosting/agent-hosts';
import type { Services } from '../lib/services';
import type { RuntimeFeeds } from '../lib/session/feeds';

/** What every activity gets as its first argument. */
export interface WorkerServices extends Services {
  hosts: AgentHosts;
  feeds: RuntimeFeeds;
}

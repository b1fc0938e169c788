import type { Gateway } from '../lib/gateway';
import type { AgentHosts } from '../lib/hosting/agent-hosts';
import type { Services } from '../lib/services';
import type { RuntimeFeeds } from '../lib/session/feeds';
import type { Dispatcher } from '../lib/webhooks/dispatcher';

/** What every activity gets as its first argument. */
export interface WorkerServices extends Services {
  /** Generated each time the worker starts. */
  workerId: string;
  hosts: AgentHosts;
  gateway: Gateway;
  feeds: RuntimeFeeds;
  dispatcher: Dispatcher;
}

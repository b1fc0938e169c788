import type { Gateway } from '../lib/gateway';
import type { AgentHosts } from '../lib/hosting/agent-hosts';
import type { DispatcherFor } from '../lib/models/proxy';
import type { Services } from '../lib/services';
import type { RuntimeFeeds } from '../lib/session/feeds';
import type { Dispatcher } from '../lib/temporal/dispatcher';
import type { ToolPool } from '../lib/tools/pool';

/** What every activity gets as its first argument. */
export interface WorkerServices extends Services {
  /** Generated each time the worker starts. */
  workerId: string;
  hosts: AgentHosts;
  gateway: Gateway;
  toolPool: ToolPool;
  feeds: RuntimeFeeds;
  dispatcher: Dispatcher;
  actionDispatcher: Dispatcher;
  arpDispatcher: Dispatcher;
  /** The HTTP connections of actions. */
  dispatcherFor: DispatcherFor;
}

import { createLogger } from '../../lib/config/log';
import { startGateway, type SeatOptions } from '../../lib/gateway';
import type { GatewayDeps } from '../../lib/gateway/deps';
import type { RunHeader } from '../../lib/run/header';
import type { Note } from '../../lib/run/observation';
import { storeNewRun } from '../../lib/store/runs/append';
import type { Store } from '../../lib/store/store';
import { modelProject, providersAt } from './model-project';
import { sampleHeader } from './sample-runs';

export const PROVIDER_KEY = 'sk-provider-secret-0123456789';

interface TestGatewayOptions extends Partial<GatewayDeps> {
  env?: NodeJS.ProcessEnv;
  /** Files of the project, such as `models.yaml`. */
  files?: Record<string, string>;
}

/** A worker's gateway, in this process, with every provider at `modelUrl`. Close it afterwards. */
export async function startTestGateway(
  store: Store,
  modelUrl: string,
  { env, files, ...deps }: TestGatewayOptions = {},
) {
  const settings = { ...providersAt(modelUrl, PROVIDER_KEY), CONVENE_MODEL: 'llama3.2', ...env };
  const project = modelProject(settings, files);
  const notes: Note[] = [];
  const gateway = await startGateway({
    models: project.models,
    store,
    log: createLogger({ LOG_LEVEL: 'error' }),
    defaultModel: settings.CONVENE_MODEL,
    sendNote: async (_runId, note) => notes.push(note),
    ...deps,
  });
  return {
    ...gateway,
    project,
    /** The events that it has sent. */
    notes,
    /** One start of a seat's agent. */
    seat: (header: RunHeader, participantId = 'a', options: Partial<SeatOptions> = {}) =>
      gateway.openSeat(header, { participantId, agentRef: 'a', allowedModels: true, ...options }),
  };
}

/** A stored run, which records need. */
export async function storedRun(store: Store, parts: Partial<RunHeader> = {}): Promise<RunHeader> {
  return (await storeNewRun(store, { ...sampleHeader(), ...parts })).header;
}

import path from 'node:path';
import { LOOPBACK, portOf } from '../../process/ports';
import type { EmbeddedService } from '../service-process';

/**
 * Killing the docker client leaves its container running, so each start first removes the old one.
 */
const REPLACE_CONTAINER_SCRIPT =
  'name=$1; shift; "$0" rm --force "$name" >/dev/null 2>&1; exec "$0" run "$@"';

/** The same runtime from its image, for a machine without Rust. `service.command` is docker. */
export function inContainer(
  service: EmbeddedService,
  image: string,
  sharedPaths: string[],
): EmbeddedService {
  const { network, settings } = connectToHost(service);
  const name = `${settings.MACP_RUNTIME_ID}-${path.basename(settings.MACP_DATA_DIR ?? '')}`;
  return {
    ...service,
    command: '/bin/sh',
    args: [
      ...[
        '-c',
        REPLACE_CONTAINER_SCRIPT,
        service.command,
        name,
        '--rm',
        '--name',
        name,
        ...network,
      ],
      ...['--user', `${process.getuid?.()}:${process.getgid?.()}`],
      ...sharedPaths.flatMap((shared) => ['--volume', `${shared}:${shared}`]),
      // Docker adds its client's proxy to each container, and the runtime calls only this machine.
      ...['--env', 'NO_PROXY=*', '--env', 'no_proxy=*'],
      ...Object.entries(settings).flatMap(([key, value]) => ['--env', `${key}=${value}`]),
      image,
    ],
    // The docker client finds its engine through DOCKER_* variables.
    env: process.env,
  };
}

/** Only on Linux can a container share the host's loopback; elsewhere it runs in a virtual machine. */
function connectToHost({ address, env }: EmbeddedService): {
  network: string[];
  settings: NodeJS.ProcessEnv;
} {
  if (process.platform === 'linux') return { network: ['--network', 'host'], settings: env };
  const port = portOf(address);
  return {
    network: ['--publish', `${address}:${port}`],
    settings: {
      ...env,
      MACP_BIND_ADDR: `0.0.0.0:${port}`,
      MACP_AUTH_JWKS_URL: env.MACP_AUTH_JWKS_URL?.replace(LOOPBACK, 'host.docker.internal'),
    },
  };
}

import type { Config } from '../../config';
import { checkRuntimeAccess } from '../../config/checks';
import { MACP_VERSION } from '../../macp/envelopes';
import { isRefusal } from '../../macp/runtime-errors';
import { openSigningKeys } from '../../macp/signing-keys';
import { createTokenSource, TOKEN_ISSUER } from '../../macp/tokens';
import { RUNTIME_VERSION } from '../../provision/runtime';
import { createRuntimeAccess, type RuntimeAccess } from '../../session/runtime-access';
import { ok, runChecks, warning, type CheckResult } from './finding';
import { checkHistory, checkRateLimits } from './runtime-probes';

/**
 * Has the runtime accept a token, and reports the settings of one that is not the embedded one.
 * `embeddedAddress` is that of the runtime on this data folder, if it is up.
 */
export async function checkRunningRuntime(
  config: Config,
  embeddedAddress: string | undefined,
): Promise<CheckResult> {
  checkRuntimeAccess(config, embeddedAddress);
  const address = config.MACP_RUNTIME_ADDRESS ?? embeddedAddress;
  // Opened on use: a token service needs no keys, and opening them can create a file.
  const tokens = createTokenSource(config, { current: () => openSigningKeys(config).current() });
  const runtime = createRuntimeAccess({ ...config, MACP_RUNTIME_ADDRESS: address }, tokens);
  try {
    await runtime.client.call('listPolicies', {}, runtime.asObserver).catch((cause: unknown) => {
      if (!isRefusal(cause, 'UNAUTHENTICATED')) throw cause;
      const advice = config.MACP_AUTH_SERVICE_URL
        ? 'It must trust the issuer and the keys of MACP_AUTH_SERVICE_URL.'
        : `It needs MACP_AUTH_ISSUER=${TOKEN_ISSUER}, and our public key in MACP_AUTH_JWKS_JSON or at MACP_AUTH_JWKS_URL.`;
      throw new Error(`The runtime at ${address} refuses Convene's token. ${advice}`, { cause });
    });
    return address === embeddedAddress
      ? ok(`${address} accepts Convene's token`)
      : await checkSettings(runtime);
  } finally {
    runtime.client.close();
  }
}

async function checkSettings(runtime: RuntimeAccess): Promise<CheckResult> {
  const { runtimeInfo, capabilities } = await runtime.client.call(
    'initialize',
    { supportedProtocolVersions: [MACP_VERSION] },
    runtime.asObserver,
  );
  const version = runtimeInfo?.version || 'unknown';
  const detail = `${runtime.address}, version ${version}, accepts Convene's token`;
  const more = await runChecks({
    'Runtime history': () => checkHistory(runtime),
    'Runtime limits': () => checkRateLimits(runtime),
    'Runtime policies': () =>
      capabilities?.policyRegistry?.registerPolicy
        ? ok('can be registered')
        : warning(
            'Convene cannot register policies, because the runtime has MACP_POLICIES_DIR set. ' +
              'A run fails with REGISTRY_READ_ONLY if that folder lacks its policy or has other ' +
              "rules for it. This includes the policy that Convene makes for a panel file's vote. " +
              'Unset MACP_POLICIES_DIR, or add or correct the policy file as that error says. ' +
              'Then restart the runtime.',
          ),
    'Runtime receipts': () =>
      capabilities?.decisionReceipt?.signed
        ? ok('are signed')
        : warning(
            'Receipts are unsigned, so they cannot be verified. Set MACP_RECEIPT_SIGNING_KEY.',
          ),
  });
  const result =
    version === RUNTIME_VERSION
      ? ok(detail)
      : warning(`${detail}. Convene is tested only with ${RUNTIME_VERSION}.`);
  return { ...result, more };
}

import type { DataConverter } from '@temporalio/common';
import type { TLSConfig } from '@temporalio/worker';
import { readPem, type Config } from '../config';
import { ConveneError } from '../util/errors';
import { createPayloadCodec } from './payload-codec';

export function tlsFor(config: Config): TLSConfig | false {
  const serverRootCACertificate = readPem(config, 'TEMPORAL_TLS_CA');
  const crt = readPem(config, 'TEMPORAL_TLS_CERT');
  const key = readPem(config, 'TEMPORAL_TLS_KEY');
  if (!crt !== !key) {
    throw new ConveneError(
      'INVALID_CONFIG',
      'Set TEMPORAL_TLS_CERT and TEMPORAL_TLS_KEY together.',
    );
  }
  const isEnabled =
    config.TEMPORAL_TLS || config.TEMPORAL_API_KEY || serverRootCACertificate || crt;
  return isEnabled
    ? { serverRootCACertificate, clientCertPair: crt && key && { crt, key } }
    : false;
}

export function dataConverterFor({ CONVENE_PAYLOAD_KEYS }: Config): DataConverter {
  if (!CONVENE_PAYLOAD_KEYS) return {};
  return {
    payloadCodecs: [createPayloadCodec(CONVENE_PAYLOAD_KEYS)],
    failureConverterPath: require.resolve('./failure-converter'),
  };
}

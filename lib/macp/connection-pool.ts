import { Client, credentials, type ChannelOptions } from '@grpc/grpc-js';
import { isDirect, noGrpcProxyEntries } from '../config/proxy';

export interface ConnectionOptions {
  /** `host:port`. */
  address: string;
  /** Default: plain text. `ca` is PEM, and replaces the system's roots. */
  tls?: { ca?: string | Buffer };
}

export interface ConnectionPool {
  address: string;
  /** The connection for unary calls. It has no streams, so calls never queue behind them. */
  unary: Client;
  /**
   * Returns a connection with room for one more stream. Call `release` once, when the stream ends.
   */
  leaseStream(): { connection: Client; release: () => void };
  close(): void;
}

/**
 * Below the runtime's default limit of 128, above which a stream waits forever without an error.
 */
const STREAMS_PER_CONNECTION = 100;

const CHANNEL_OPTIONS: ChannelOptions = {
  // Otherwise grpc-js puts all clients of one address on one connection.
  'grpc.use_local_subchannel_pool': 1,
  // The defaults grow to two minutes, long after a restarted runtime is back.
  'grpc.initial_reconnect_backoff_ms': 50,
  'grpc.max_reconnect_backoff_ms': 500,
  // Without keepalives, a stream to an unreachable machine looks like an idle session.
  'grpc.keepalive_time_ms': 15_000,
  'grpc.keepalive_timeout_ms': 10_000,
  // The replay of a long session outgrows the default of 4 MiB.
  'grpc.max_receive_message_length': 64 * 1024 * 1024,
};

export function createConnectionPool({ address, tls }: ConnectionOptions): ConnectionPool {
  const channelCredentials = tls
    ? credentials.createSsl(tls.ca === undefined ? null : Buffer.from(tls.ca))
    : credentials.createInsecure();
  const options = {
    ...CHANNEL_OPTIONS,
    // By itself grpc-js proxies loopback, and ignores `NO_PROXY` and `*`.
    'grpc.enable_http_proxy': isDirect(address, noGrpcProxyEntries(process.env)) ? 0 : 1,
  };
  const connect = (): Client => new Client(address, channelCredentials, options);
  const unary = connect();
  const streaming = new Set<{ connection: Client; streams: number }>();

  return {
    address,
    unary,
    leaseStream() {
      const slot = [...streaming].find(({ streams }) => streams < STREAMS_PER_CONNECTION) ?? {
        connection: connect(),
        streams: 0,
      };
      streaming.add(slot);
      slot.streams += 1;
      const release = (): void => {
        slot.streams -= 1;
        // The last connection stays open, which saves the next stream a handshake.
        if (slot.streams > 0 || streaming.size === 1) return;
        streaming.delete(slot);
        slot.connection.close();
      };
      return { connection: slot.connection, release };
    },
    close() {
      unary.close();
      for (const { connection } of streaming) connection.close();
    },
  };
}

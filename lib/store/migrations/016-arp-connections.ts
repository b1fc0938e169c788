import type { Kysely } from 'kysely';
import { required } from './columns';

export async function createArpConnections({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('arp_identity')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('did', 'text', required)
    .addColumn('principal', 'text', required)
    .addColumn('public_key', 'text', required)
    .addColumn('url', 'text', required)
    .addColumn('name', 'text', required)
    .addColumn('description', 'text', required)
    .addColumn('sealed_keys', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .execute();

  await schema
    .createTable('arp_connections')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('role', 'text', required)
    .addColumn('peer', 'text', required)
    .addColumn('peer_principal', 'text', required)
    .addColumn('token', 'text', required)
    .addColumn('status', 'text', required)
    .addColumn('reason', 'text')
    .addColumn('expires_at', 'bigint', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('revoked_at', 'bigint')
    .execute();
  await schema
    .createIndex('arp_connections_by_peer')
    .on('arp_connections')
    .column('peer')
    .execute();

  await schema
    .createTable('arp_revoked_keys')
    .addColumn('did', 'text', required)
    .addColumn('fingerprint', 'text', required)
    .addColumn('revoked_at', 'bigint', required)
    .addPrimaryKeyConstraint('arp_revoked_keys_once', ['did', 'fingerprint'])
    .execute();
}

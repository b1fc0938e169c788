import { deriveKey, type SecretsKeyConfig } from '../config/secrets-key';
import { decrypt, encrypt } from '../util/aes-gcm';
import { ConveneError } from '../util/errors';

/** Encrypts webhook secrets. A secret decrypts only with the webhook id that it was sealed for. */
export interface Sealer {
  seal(secret: string, webhookId: string): string;
  unseal(sealed: string, webhookId: string): string;
}

export function createSealer(config: SecretsKeyConfig): Sealer {
  let derived: Buffer | undefined;
  const key = (): Buffer => (derived ??= deriveKey(config, 'webhook secrets'));

  return {
    seal(secret, webhookId) {
      return encrypt(key(), Buffer.from(secret), webhookId).toString('base64');
    },
    unseal(sealed, webhookId) {
      const secretsKey = key();
      try {
        return decrypt(secretsKey, Buffer.from(sealed, 'base64'), webhookId).toString();
      } catch (cause) {
        throw new ConveneError(
          'INVALID_CONFIG',
          "The webhook's secret was sealed with another key. Give the API and every worker the " +
            'same CONVENE_SECRETS_KEY, or set the secret again.',
          { cause },
        );
      }
    },
  };
}

import { DefaultFailureConverter } from '@temporalio/common';

/**
 * A failure's text may quote users' data, so it is moved into a payload, which the codec encrypts.
 */
export const failureConverter = new DefaultFailureConverter({ encodeCommonAttributes: true });

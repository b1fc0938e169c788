import { DefaultFailureConverter } from '@temporalio/common';

/** Moves a failure's text into a payload, where the codec reaches it: it may quote users' data. */
export const failureConverter = new DefaultFailureConverter({ encodeCommonAttributes: true });

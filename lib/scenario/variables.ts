// Text with `${NAME}` in it, as `models.yaml` and panel files have.
import { z } from 'zod';

export const VARIABLE_REFERENCE = /\$\{([A-Za-z_]\w*)\}/g;

/** `$NAME`, or a `${` that is not a whole reference. Either would be sent as it is. */
const MALFORMED_REFERENCE = /\$\{(?![A-Za-z_]\w*\})|(^|\s)\$[A-Z_][A-Z\d_]*$/;

export const textWithVariables = z
  .string()
  .min(1)
  .refine((text) => !MALFORMED_REFERENCE.test(text), 'must write a variable as ${NAME}');

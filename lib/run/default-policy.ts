// On its own because the fold needs it, and must not bring zod into the console, whose CSP refuses it.

/** What the runtime applies to a session that names no policy. */
export const DEFAULT_POLICY = 'policy.default';

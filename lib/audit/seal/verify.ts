import { z } from 'zod';
import { modelCallSchema } from '../../records/model-call';
import type { KeySet } from '../../records/receipt';
import { sealSchema, type Seal } from '../../records/seal';
import { artifactSchema } from '../../run/artifact';
import { jsonObjectSchema } from '../../run/descriptor';
import { wireEventSchema } from '../../run/event';
import type { RunHeader } from '../../run/header';
import type { JsonObject } from '../../run/json';
import { advanceProgress, initialProgress } from '../../run/progress';
import type { StoredRun } from '../../run/record';
import { namedArtifactIds, sealedFieldsOf, type Case } from '../../session/seal/parts';
import { describeDifferences } from '../differences';
import { buildBundle, sealedCaseSchema, type Bundle } from '../export-bundle';
import { checkJws } from '../receipts/authenticate';
import { compareContents } from './contents';
import { checkOutcome } from './outcome';

export interface SealVerification {
  /** `contents` runs only if `seal` passed, and the other two only if `contents` passed. */
  checks: Partial<Record<'seal' | 'contents' | 'copies' | 'outcome', string[]>>;
  sealed?: Record<'sessionId' | 'action' | 'sealedAt' | 'keyId', string> & Pick<Seal, 'files'>;
  warnings: string[];
  notCovered: string[];
}

type SealedBundle = Bundle & { seal: Seal; sealedCase: NonNullable<Bundle['sealedCase']> };

/** What must hold before the parts can be hashed. The hashes and the copies check the rest. */
const hashableSchema = z.object({
  run: z.object({
    archivedAt: z.iso.datetime().nullable(),
    metadata: z.object({ retriedBy: z.guid().optional() }),
  }),
  sealedCase: sealedCaseSchema.extend({
    header: z.object({
      plan: z.object({
        scenario: z
          .object({ panel: z.object({ seats: z.array(jsonObjectSchema) }).optional() })
          .optional(),
      }),
    }),
  }),
  canonicalEvents: z.array(wireEventSchema),
  artifacts: z.array(artifactSchema),
  modelCalls: z.array(modelCallSchema),
  lateModelCalls: z.array(modelCallSchema),
  exportedAt: z.iso.datetime(),
});

export function verifySeal(exported: JsonObject, { sealKeys }: KeySet): SealVerification {
  const failed = (checks: SealVerification['checks']): SealVerification => ({
    checks,
    warnings: [],
    notCovered: [],
  });
  const malformed = schemaProblems(z.object({ seal: sealSchema }), exported);
  if (malformed.length > 0) return failed({ seal: malformed });
  if (!sealKeys)
    return failed({ seal: ['The key set has no seal keys. Save it again from the server.'] });

  // Use the raw value: zod's parsed copy would drop fields that were added.
  const bundle = exported as SealedBundle;
  const { seal, sealedCase } = bundle;
  const { jws, ...body } = seal;
  const { keyId, problems } = checkJws(jws, 'seal', body, sealKeys);
  if (!keyId) return failed({ seal: problems });
  const unreadable = schemaProblems(hashableSchema, exported);
  if (unreadable.length > 0) return failed({ seal: [], contents: unreadable });

  const parts = caseOf(bundle);
  const contents = compareContents(bundle, seal, parts, sealedCase.options.hidePrompts);
  if (contents.length > 0) return failed({ seal: [], contents });

  const run = replay(bundle, parts);
  const { sessionId, plan } = run.header;
  const outcome = plan.scenario?.panel && checkOutcome(run, plan.scenario.panel, parts.events);
  const copies = compareCopies(bundle, run, parts);
  return {
    checks: { seal: [], contents, copies, ...(outcome && { outcome }) },
    sealed: { sessionId, action: seal.action, sealedAt: seal.sealedAt, keyId, files: seal.files },
    warnings: [],
    notCovered: listUnsealed(bundle, parts),
  };
}

export function schemaProblems(schema: z.ZodType, value: unknown): string[] {
  const issues = schema.safeParse(value).error?.issues ?? [];
  return issues.map(({ path, message }) => `${path.join('.')}: ${message}`);
}

function caseOf({ sealedCase, canonicalEvents, artifacts }: SealedBundle): Case {
  return {
    header: sealedCase.header as unknown as RunHeader,
    events: [...canonicalEvents, ...sealedCase.omittedEvents].map(sealedFieldsOf),
    ballots: sealedCase.ballots,
    // The first artifact is the trace, which is computed from the events.
    artifacts: artifacts.slice(1),
  };
}

function replay({ run }: Bundle, { header, events }: Case): StoredRun {
  const progress = initialProgress();
  for (const event of events) advanceProgress(progress, event);
  const { archivedAt, metadata } = run;
  return { header, progress, archivedAt: archivedAt ?? undefined, retriedBy: metadata.retriedBy };
}

/** Builds the export again from its sealed parts, and lists every value that differs. */
function compareCopies(bundle: SealedBundle, run: StoredRun, parts: Case): string[] {
  const { seal, sealedCase, receipt, modelCalls, lateModelCalls, exportedAt } = bundle;
  const { hidePrompts, eventLimit, ...included } = sealedCase.options;
  const { header, events, ballots, artifacts } = parts;
  const sealed = { seal, header, ballots, hidePrompts };
  const rebuilt = buildBundle(
    { run, events, artifacts, receipt: receipt ?? undefined, sealed },
    { ...included, eventLimit: eventLimit ?? Infinity },
  );
  const expected = { ...rebuilt, modelCalls, lateModelCalls, exportedAt };
  return describeDifferences(bundle, expected, 'the sealed record');
}

function listUnsealed(bundle: SealedBundle, { header, events, artifacts }: Case): string[] {
  const { seal, sealedCase, receipt, lateModelCalls } = bundle;
  const named = namedArtifactIds(events);
  const unnamed = artifacts.filter(({ id }) => !named.has(id));
  const hasCalls = seal.modelCalls.length > 0;
  return [
    !receipt && "the runtime's own signature, since the export has no receipt.",
    header.plan.scenario?.panel?.actions !== undefined && 'whether an action was delivered.',
    unnamed.length > 0 && `agents' output and later attachments (${unnamed.length} in artifacts).`,
    lateModelCalls.length > 0 &&
      `model calls that ended after the seal (${lateModelCalls.length} in lateModelCalls).`,
    sealedCase.options.hidePrompts &&
      hasCalls &&
      'prompts and replies, which the export leaves out. The seal has their hashes.',
  ].flatMap((part) => part || []);
}

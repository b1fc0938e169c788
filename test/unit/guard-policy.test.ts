import { symlinkSync } from 'node:fs';
import { pin, unpin } from '../../lib/backtest/pin';
import { project, REF, refusal, SCENARIO, scenarioYaml, VERSION } from '../support/packs';

const PERMIT = 'permit(principal, action, resource);\n';
const guarded = (text: string | Buffer, guardPolicy = 'guard.cedar') =>
  project({
    [SCENARIO]: scenarioYaml({ launch: { guardPolicy } }),
    [`${VERSION}/guard.cedar`]: text,
  });
const errorsOf = (at: ReturnType<typeof project>) =>
  at.problems().filter((line) => line.includes(' error: '));

test('the text is pinned in the plan, however the file was saved', () => {
  const at = guarded(Buffer.from(`\uFEFF// é\r\n${PERMIT}`, 'utf16le'));
  expect(errorsOf(at)).toEqual([]);
  expect(at.compile().scenario.guardPolicy).toBe(`// é\n${PERMIT}`);
});

test('an edit reaches the next run, but not a batch that has begun', () => {
  const at = guarded(PERMIT);
  const request = { scenarioRef: REF };
  const pinned = pin(at.catalog.variant(REF));
  at.write(`${VERSION}/guard.cedar`, `// later\n${PERMIT}`);
  expect(at.compile().scenario.guardPolicy).toMatch('later');
  expect(at.catalog.compiler()(unpin(pinned), request).plan.scenario.guardPolicy).toBe(PERMIT);
});

test.each([
  ['// ééé\npermit(principal, action, resourc e);', /^guard.cedar:2:35 error: unexpected token/],
  [`${PERMIT}  @redact_feilds("a") ${PERMIT}`, /^guard.cedar:2:3 .*did you mean "redact_fields"/i],
  [`@id("a")\n@rate_limit("often") ${PERMIT}`, /^guard.cedar:2:1 .*"5\/minute"/],
  [`@redact_regex("(") ${PERMIT}`, /^guard.cedar:1:1 .*bad pattern/],
  [`${PERMIT}permit(principal == ?principal, action, resource);`, /^guard.cedar:2:1 .*templates/],
  [`${PERMIT}//${'x'.repeat(128 * 1024)}`, /the limit is 131072/],
  ['// nothing', /denies everything/],
])('a faulty policy is placed, and starts no run (%#)', (text, expected) => {
  const at = guarded(text);
  expect(errorsOf(at)).toEqual([expect.stringMatching(expected)]);
  expect(refusal(at.compile)).toMatch(/^INVALID_PACK_DATA: .*guard.cedar:\d/);
});

test.each([
  ['other.cedar', 'not found'],
  ['scenario.yaml', 'must end in .cedar'],
  ['../../../../../outside.cedar', 'escapes PACKS_DIR'],
  ['link.cedar', 'escapes PACKS_DIR through a symbolic link'],
])('guardPolicy: %s is refused where it is written', (written, why) => {
  const at = guarded(PERMIT, written);
  at.write('outside.cedar', PERMIT);
  symlinkSync(at.at('outside.cedar'), at.at(`${VERSION}/link.cedar`));
  expect(errorsOf(at)).toEqual([expect.stringMatching(`^scenario.yaml:.* ${why}: `)]);
});

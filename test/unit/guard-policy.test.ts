import { symlinkSync } from 'node:fs';
import { pinVariant, unpinVariant } from '../../lib/backtest/pin';
import { errorFrom, project, REF, SCENARIO, scenarioYaml, VERSION } from '../support/packs';

const PERMIT = 'permit(principal, action, resource);\n';
const guarded = (text: string | Buffer, guardPolicy = 'guard.cedar') =>
  project({
    [SCENARIO]: scenarioYaml({ launch: { guardPolicy } }),
    [`${VERSION}/guard.cedar`]: text,
  });
const errorsOf = (demo: ReturnType<typeof project>) =>
  demo.problems().filter((line) => line.includes(' error: '));

test('the text is pinned in the plan, however the file was saved', () => {
  const demo = guarded(Buffer.from(`\uFEFF// é\r\n${PERMIT}`, 'utf16le'));
  expect(errorsOf(demo)).toEqual([]);
  expect(demo.compile().scenario.guardPolicy).toBe(`// é\n${PERMIT}`);
});

test('an edit reaches the next run, but not a backtest that has begun', () => {
  const demo = guarded(PERMIT);
  const request = { scenarioRef: REF };
  const pinned = pinVariant(demo.catalog.variant(REF));
  demo.write(`${VERSION}/guard.cedar`, `// later\n${PERMIT}`);
  expect(demo.compile().scenario.guardPolicy).toMatch('later');
  expect(demo.catalog.compiler()(unpinVariant(pinned), request).plan.scenario.guardPolicy).toBe(
    PERMIT,
  );
});

test.each([
  ['// ééé\npermit(principal, action, resourc e);', /^guard.cedar:2:35 error: unexpected token/],
  [`${PERMIT}  @redact_feilds("a") ${PERMIT}`, /^guard.cedar:2:3 .*did you mean "redact_fields"/i],
  [`@id("a")\n@rate_limit("often") ${PERMIT}`, /^guard.cedar:2:1 .*"5\/minute"/],
  [`@redact_regex("(") ${PERMIT}`, /^guard.cedar:1:1 .*bad pattern/],
  [`${PERMIT}permit(principal == ?principal, action, resource);`, /^guard.cedar:2:1 .*templates/],
  [`${PERMIT}//${'x'.repeat(128 * 1024)}`, /the limit is 131072/],
  ['// nothing', /denies everything/],
])('a faulty policy is reported with its position, and starts no run (%#)', (text, expected) => {
  const demo = guarded(text);
  expect(errorsOf(demo)).toEqual([expect.stringMatching(expected)]);
  expect(errorFrom(demo.compile)).toMatch(/^INVALID_PACK_DATA: .*guard.cedar:\d/);
});

test.each([
  ['other.cedar', 'not found'],
  ['scenario.yaml', 'must end in .cedar'],
  ['../../../../../outside.cedar', 'escapes PACKS_DIR'],
  ['link.cedar', 'escapes PACKS_DIR through a symbolic link'],
])('guardPolicy: %s is refused where it is written', (written, why) => {
  const demo = guarded(PERMIT, written);
  demo.write('outside.cedar', PERMIT);
  symlinkSync(demo.at('outside.cedar'), demo.at(`${VERSION}/link.cedar`));
  expect(errorsOf(demo)).toEqual([expect.stringMatching(`^scenario.yaml:.* ${why}: `)]);
});

// Test results as text and as JUnit XML. They contain untrusted text.
import { describeResult } from '../run/panel/describe';
import { formatLocation } from '../scenario/problem';
import type { SuiteResult, TestResult } from './run-suite';

/** What XML 1.0 cannot hold, even as a character reference. */
const NOT_XML = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

/** The lines that explain a test that did not pass: why, the case, and each seat's answer. */
export function describeMiss({ messages, test, trial }: TestResult): string[] {
  const { outcome, basis, reasons = [] } = trial?.record.decision ?? {};
  const rows = [
    test && ['Test', formatLocation(test.at)],
    test && ['Inputs', JSON.stringify(test.inputs)],
    outcome && basis && ['Outcome', describeResult({ outcome, basis })],
    reasons.length > 0 && ['Reason', reasons.join(' ')],
    ...(trial?.answers ?? []).map(({ seat, text }) => [`Seat ${seat}`, text]),
  ].filter((row) => Array.isArray(row));
  const width = Math.max(0, ...rows.map(([label]) => label!.length));
  return [
    ...messages.flatMap((message) => message.split('\n')),
    ...rows.map(([label, text]) => `${label!.padEnd(width)}  ${text!.replace(/\s+/g, ' ')}`),
  ];
}

export function countResults(suites: SuiteResult[]): Record<TestResult['status'], number> {
  const counts = { passed: 0, failed: 0, error: 0 };
  for (const { status } of suites.flatMap(({ results }) => results)) counts[status] += 1;
  return counts;
}

const escapeText = (text: string): string =>
  text.replace(NOT_XML, '\uFFFD').replace(/[&<>"\r]/g, (char) => `&#${char.charCodeAt(0)};`);

/** A parser turns a literal tab or line break in an attribute into a space. */
function attributes(values: Record<string, string | number | undefined>): string {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => {
      const text = escapeText(String(value)).replace(/[\t\n]/g, (c) => `&#${c.charCodeAt(0)};`);
      return ` ${name}="${text}"`;
    })
    .join('');
}

const seconds = (ms: number): string => (ms / 1000).toFixed(3);

function totals(suites: SuiteResult[]): Record<string, string | number> {
  const results = suites.flatMap((suite) => suite.results);
  const { failed, error } = countResults(suites);
  const time = seconds(results.reduce((sum, { durationMs }) => sum + durationMs, 0));
  return { tests: results.length, failures: failed, errors: error, time };
}

function testCaseXml(classname: string, result: TestResult): string {
  const { name, status, messages, test, durationMs } = result;
  const start = `    <testcase${attributes({ classname, name, file: test?.at.file, time: seconds(durationMs) })}`;
  if (status === 'passed') return `${start}/>`;
  const tag = status === 'failed' ? 'failure' : 'error';
  const body = escapeText(describeMiss(result).join('\n'));
  return `${start}>\n      <${tag}${attributes({ message: messages[0] })}>${body}</${tag}>\n    </testcase>`;
}

export function toJUnit(suites: SuiteResult[]): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes({ name: 'convene test', ...totals(suites) })}>`,
    ...suites.flatMap((suite) => [
      `  <testsuite${attributes({ name: suite.name, ...totals([suite]) })}>`,
      ...suite.results.map((result) => testCaseXml(suite.name, result)),
      '  </testsuite>',
    ]),
    '</testsuites>',
    '',
  ].join('\n');
}

import { existsSync } from 'node:fs';
import path from 'node:path';
import axe from 'axe-core';
import { chromium, type Browser, type Locator, type Page } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const ON_MACOS = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';

const executablePath =
  process.env.CHROMIUM_PATH ||
  (process.env.PATH ?? '')
    .split(path.delimiter)
    .flatMap((folder) => NAMES.map((name) => path.join(folder, name)))
    .concat(ON_MACOS)
    .find((file) => existsSync(file));

if (!executablePath) {
  const message = "Chromium is not on PATH and CHROMIUM_PATH is not set, so the console's tests";
  if (process.env.CI) throw new Error(`${message} cannot run, which CI does not allow.`);
  process.stderr.write(`${message} are skipped.\n`);
}

export const describeInBrowser = executablePath ? describe : describe.skip;

/**
 * One browser tab for a file's tests. A test fails on any error in the browser's console, any
 * violation of the content security policy, and any request to another host.
 */
export function useConsole(defaultUrl: string) {
  let browser: Browser;
  let page: Page;
  let origin = defaultUrl;
  let errors: string[] = [];
  let expected: RegExp[] = [];

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
    const viewport = { width: 1440, height: 900 };
    page = await browser.newPage({ viewport, locale: 'en-US', reducedMotion: 'reduce' });
    page.setDefaultTimeout(90_000);
    // A library that probes for eval and catches the refusal would log nothing by itself.
    await page.addInitScript(
      "addEventListener('securitypolicyviolation', (e) => console.error('Blocked:', e.blockedURI))",
    );
    page.on('pageerror', ({ message }) => errors.push(message));
    page.on('dialog', (dialog) => errors.push(`A script opened a dialog: ${dialog.message()}`));
    page.on('console', (message) => {
      if (message.type() === 'error') errors.push(`${message.text()} ${message.location().url}`);
    });
    page.on('request', (request) => {
      if (new URL(request.url()).hostname !== '127.0.0.1' && !request.url().startsWith('blob:')) {
        errors.push(`Loaded ${request.url()}`);
      }
    });
  });
  afterEach(async () => {
    // Stops the page's polling, so that errors from this test's cleanup do not fail the next test.
    await page.goto('about:blank');
    const unexpected = errors.filter((error) => !expected.some((pattern) => pattern.test(error)));
    [errors, expected, origin] = [[], [], defaultUrl];
    expect(unexpected).toEqual([]);
  });
  afterAll(() => browser.close());

  const role =
    (kind: Parameters<Page['getByRole']>[0]) =>
    (name: string | RegExp, within: Page | Locator = page) =>
      within.getByRole(kind, { name, exact: true });

  return {
    get page() {
      return page;
    },
    button: role('button'),
    link: role('link'),
    heading: role('heading'),
    region: role('region'),
    tab: role('tab'),
    field: (label: string | RegExp) => page.getByLabel(label),
    async open(address: string, url = origin) {
      origin = url;
      await page.goto(`${origin}/console/${address}`);
    },
    /** Waits until the text shows. */
    see: (text: string | RegExp, within: Page | Locator = page) =>
      within.getByText(text).first().waitFor(),
    /** Allows a console error. Chromium logs every failed request, even one that a test expects. */
    expectError: (pattern: RegExp) => expected.push(pattern),
    /** Fails on a serious axe accessibility violation, or if the page scrolls horizontally. */
    async check() {
      await page.getByLabel('Loading', { exact: true }).first().waitFor({ state: 'detached' });
      if (!(await page.evaluate("'axe' in window"))) await page.evaluate(`${axe.source}; 0`);
      const { violations } = await page.evaluate<axe.AxeResults>(
        "axe.run({ resultTypes: ['violations'] })",
      );
      const findings = violations
        .filter(({ impact }) => impact === 'serious' || impact === 'critical')
        .map(({ id, nodes: [node] }) => `${id}: ${node!.html} ${node!.failureSummary}`);
      const overflow = await page.evaluate<number>(
        'document.documentElement.scrollWidth - innerWidth',
      );
      if (overflow > 0) findings.push(`The page is ${overflow} pixels too wide.`);
      expect({ at: page.url(), findings }).toEqual({ at: page.url(), findings: [] });
    },
    async download(button: Locator) {
      const [file] = await Promise.all([page.waitForEvent('download'), button.click()]);
      return file.path();
    },
  };
}

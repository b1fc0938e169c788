/**
 * @typedef {object} Progress
 * @property {(name: string) => StepProgress} begin
 * @property {(line: string) => void} note Prints a line that stays above the steps.
 *
 * @typedef {object} StepProgress
 * @property {(detail: string) => void} update
 * @property {(outcome: 'done' | 'failed' | 'stopped') => void} end
 */

/**
 * Shows concurrent steps: redrawn in place on a terminal, otherwise logged every 15 seconds.
 * @param {Pick<NodeJS.WriteStream, 'write'> & { isTTY?: boolean, columns?: number }} out
 * @returns {Progress}
 */
function createProgress(out) {
  /** @type {Set<{ name: string, since: number, detail: string }>} */
  const running = new Set();
  /** @type {NodeJS.Timeout | undefined} */
  let ticker;
  let linesToErase = 0;

  /** @param {{ name: string, since: number, detail: string }} step */
  const formatLine = ({ name, since, detail }) =>
    `  ${name.padEnd(22)} ${((Date.now() - since) / 1000).toFixed(1).padStart(6)} s  ${detail}`;

  /** @param {string[]} permanentLines Lines that the next draw does not erase. */
  function draw(permanentLines) {
    const live = out.isTTY ? [...running].map(formatLine) : [];
    const erase = linesToErase > 0 ? `\x1b[${linesToErase}F\x1b[J` : '';
    const lines = [
      ...permanentLines,
      ...live.map((line) => line.slice(0, (out.columns || 80) - 1)),
    ];
    out.write(erase + lines.map((line) => `${line}\n`).join(''));
    linesToErase = live.length;
  }

  return {
    note: (line) => draw([line]),
    begin(name) {
      const step = { name, since: Date.now(), detail: 'started' };
      running.add(step);
      draw(out.isTTY ? [] : [formatLine(step)]);
      ticker ??= out.isTTY
        ? setInterval(() => draw([]), 200)
        : setInterval(() => draw([...running].map(formatLine)), 15_000);
      return {
        update: (detail) => void (step.detail = detail),
        end(outcome) {
          running.delete(step);
          draw([formatLine({ ...step, detail: outcome })]);
          if (running.size > 0) return;
          clearInterval(ticker);
          ticker = undefined;
        },
      };
    },
  };
}

module.exports = { createProgress };

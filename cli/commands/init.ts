import { Command } from 'commander';
import { printable, printJson } from '../output/terminal';

export const initCommand = new Command('init')
  .description('write a starter project: a pack, an agent and a policy; never overwrites')
  .argument('[folder]', 'the project to write into', '.')
  .option('--json', 'print the files as JSON')
  .action(async (folder: string, { json }: { json?: boolean }) => {
    const { displayPath } = await import('../../lib/scenario/problem.js');
    const { renderTemplate, writeNewFiles } = await import('../../lib/scaffold/templates.js');
    const files = writeNewFiles(renderTemplate('starter', folder, {}));
    if (json) return printJson({ files });
    const lines = [
      ...files.map((file) => `Wrote ${displayPath(file)}`),
      '',
      `Next${folder === '.' ? '' : `, in ${folder}`}:`,
      '  npx convene run                    # takes the scenario to a decision',
      '  npx convene run --set amount=900   # and to another',
      '  npx convene up                     # serves the API and the console',
    ];
    console.log(printable(lines.join('\n')));
  });

import { Command } from 'commander';
import { printable } from '../output/terminal';

export const secretsCommand = new Command('secrets')
  .description('write new keys and passwords for docker-compose.yml; never overwrites')
  .argument('[file]', 'where to write them', '.env')
  .action(async (file: string) => {
    const { writeDeploymentSecrets } = await import('../../lib/stack/deployment-secrets.js');
    writeDeploymentSecrets(file);
    console.log(printable(`Wrote ${file}. Back it up, and keep it out of version control.`));
    console.log('Your API key is what follows "admin:" in its AUTH_API_KEYS.');
  });

import { Option } from 'commander';

export const modeOption = (): Option =>
  new Option(
    '--mode <mode>',
    'only a live run sends actions and notifications (default: sandbox)',
  ).choices(['live', 'sandbox']);

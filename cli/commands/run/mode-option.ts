import { Option } from 'commander';

export const modeOption = (): Option =>
  new Option(
    '--mode <mode>',
    "only a live run sends a panel's actions and review notifications (default: sandbox)",
  ).choices(['live', 'sandbox']);

export const OVERLAP_OPTIONS = [
  { value: 'skip', label: 'Skip the new run' },
  { value: 'buffer-one', label: 'Let one new run wait' },
  { value: 'buffer-all', label: 'Let every new run wait' },
  { value: 'cancel-other', label: 'Cancel the earlier run' },
  { value: 'terminate-other', label: 'Terminate the earlier run' },
  { value: 'allow-all', label: 'Run side by side' },
];

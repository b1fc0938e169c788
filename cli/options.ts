import { Option } from 'commander';

/** Gathers the values of an option that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const setOption = (): Option =>
  new Option('--set <name=value>', 'one input, laid over the file; may be repeated').argParser(
    collect,
  );

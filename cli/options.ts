import { Option } from 'commander';

/** Collects the values of a repeatable option. */
export const collect = (value: string, previous: string[] = []): string[] => [...previous, value];

export const setOption = (): Option =>
  new Option('--set <name=value>', 'one input, laid over the file; may be repeated').argParser(
    collect,
  );

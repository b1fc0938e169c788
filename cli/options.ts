import { Option } from 'commander';

/** Collects the values of a repeatable option. */
export const collect = (value: string, previous: string[] = []): string[] => [...previous, value];

export const eventsOption = (): Option =>
  new Option('--events', "for a panel: print every event, not only the seats' answers");

export const setOption = (
  description = "one input, laid over the file; may be repeated. A panel's file input takes @PATH",
): Option => new Option('--set <name=value>', description).argParser(collect);

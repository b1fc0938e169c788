export const toJson = (value: unknown): string | null =>
  value === undefined ? null : JSON.stringify(value);

export const fromJson = <Value = string>(json: string | null): Value | undefined =>
  json === null ? undefined : (JSON.parse(json) as Value);

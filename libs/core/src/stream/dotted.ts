import { isObject, type JsonObject } from './json.ts';

const entriesOf = (object: JsonObject, prefix: string): [string, unknown][] =>
  Object.entries(object).flatMap(([name, value]) =>
    isObject(value) ? entriesOf(value, `${prefix}${name}.`) : [[prefix + name, value] as [string, unknown]],
  );

/** A stream's `flatten` for nested JSON: `{"user":{"name":"Ann"}}` has the field `user.name`. */
export const dotted = (payload: JsonObject): JsonObject => Object.fromEntries(entriesOf(payload, ''));

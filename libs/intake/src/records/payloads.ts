import { type AnyStream, isObject, type JsonObject, plainName, type ValueType } from '@kappa-mesh/core';
import type { FormatHints } from '../rows/format.ts';

/** A raw field under the name that senders give it. */
export interface SentField {
  name: string;
  type: ValueType;
  optional: boolean;
  /** Its key in this object, however that is spelled. */
  keyIn(object: JsonObject): string | undefined;
}

export const sentFields = (stream: AnyStream): SentField[] =>
  Object.entries(stream.raw).map(([declared, { from: name = declared, type, optional }]) => {
    let last = name;
    function keyIn(object: JsonObject): string | undefined {
      if (Object.hasOwn(object, name)) return name;
      const key = Object.hasOwn(object, last) ? last : Object.keys(object).find((each) => isSpelling(each, name));
      last = key ?? last;
      return key;
    }
    return { name, type, optional, keyIn };
  });

export const isSpelling = (given: string, name: string): boolean => plainName(given) === plainName(name);

export function formatHints(stream: AnyStream): FormatHints {
  const fields = sentFields(stream);
  return {
    expected: fields.filter(({ optional }) => !optional).map(({ name }) => name),
    headerless: stream.bareCsv ? fields.map(({ name }) => name) : undefined,
  };
}

/** The payloads that a value bundles: none for one that is skipped, `undefined` for one that stands alone. */
export const unbundle = (stream: AnyStream, value: unknown): unknown[] | undefined =>
  isObject(value) ? stream.split?.(value) : undefined;

export const flattened = (stream: AnyStream, payload: JsonObject): JsonObject => stream.flatten?.(payload) ?? payload;

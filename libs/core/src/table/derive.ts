import type { Value, ValueType } from '../value.ts';

/** A field that `map` adds. Its type is stated because a store needs it, and the compiler's types are gone by then. */
export interface Derived<Fields, T extends Value> {
  type: ValueType;
  nullable: boolean;
  value: (record: Fields) => T;
}

interface Deriver<T extends Value> {
  <Fields>(value: (record: Fields) => T): Derived<Fields, T>;
  <Fields>(value: (record: Fields) => T | null, options: { nullable: true }): Derived<Fields, T | null>;
}

const deriver = <T extends Value>(type: ValueType) =>
  ((value: (record: unknown) => T, options?: { nullable: true }) => ({
    type,
    nullable: options?.nullable ?? false,
    value,
  })) as Deriver<T>;

export const derive = {
  text: deriver<string>('text'),
  integer: deriver<number>('integer'),
  decimal: deriver<number>('decimal'),
  boolean: deriver<boolean>('boolean'),
  /** Epoch milliseconds. */
  time: deriver<number>('time'),
};

import { isObject, limits, parseJson } from '@kappa-mesh/core';
import { type Batch, keyAt, type RecordsWriter, type TopicInfo, valueAt } from '@kappa-mesh/log';
import type { Catalog } from './catalog.ts';

/** A dead letter's value is the raw record's own bytes. Its key is this, as JSON. */
export interface DeadLetter {
  reason: string;
  /** Of the raw record. */
  partition: number;
  offset: number;
  arrived_at: number;
  /** Set where the value is not a whole record, and so cannot be redriven: `cut` to fit, or a `gap` in the raw topic. */
  partial?: 'cut' | 'gap';
}

const LONGEST_REASON = 500;
const KEPT_OF_OVERSIZED = 4096;

export function addDeadLetter(records: RecordsWriter, letter: DeadLetter, value: Buffer | null): void {
  const cut = value !== null && value.length > limits.recordBytes;
  const key = {
    ...letter,
    reason: letter.reason.slice(0, LONGEST_REASON).toWellFormed(),
    ...(cut && { partial: 'cut' }),
  };
  records.add(JSON.stringify(key), cut ? value.subarray(0, KEPT_OF_OVERSIZED) : value);
}

/** `undefined` for a record that something else wrote to the topic. */
export function deadLetterAt(batch: Batch, index: number): (DeadLetter & { value: Buffer | null }) | undefined {
  const key = parseJson(keyAt(batch, index)?.toString() ?? '');
  const whole = isObject(key) && typeof key.reason === 'string' && typeof key.offset === 'number';
  return whole ? { ...(key as unknown as DeadLetter), value: valueAt(batch, index) } : undefined;
}

/** For each partition of a stream's dead letters, the offset of the first that has not been redriven. */
export function redrivenUpTo(catalog: Catalog, stream: string, topic: TopicInfo): number[] {
  const entry = catalog.entry('redrive', stream);
  const offsets = entry?.topicId === topic.id ? entry.offsets : [];
  return topic.partitions.map(({ start }, partition) => Math.max(start, offsets[partition] ?? 0));
}

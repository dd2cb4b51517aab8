import type { Row, Value } from '../value.ts';

/** A record on its way through a table's steps, with the facts that no step can change. */
export interface Item {
  record: Row;
  partition: number;
  offset: number;
  /** Its place in the batch. One raw record's events share a raw offset, but never a staged one. */
  index: number;
  key: Value;
  timeMs: number;
  /** Of its partition, with this record read. */
  streamTimeMs: number;
  outOfOrder: boolean;
}

import type { Position } from '../position.ts';
import { advanceStreamTime } from '../time/watermark.ts';
import type { Row } from '../value.ts';
import { applyCode } from './code-steps.ts';
import type { Item } from './item.ts';
import { applyKeyed, stateKey } from './keyed-steps.ts';
import { isStateful, type Plan, type StatefulStep, type Step } from './plan.ts';
import { Share } from './share.ts';

export interface StagedBatch {
  partition: number;
  /** Null stands for a record that is not of the contract. */
  records: readonly (Row | null)[];
  offsets: ArrayLike<number>;
  next: number;
}

/** Yields the keys whose stored state it needs, and is resumed with those that have any. So it does no I/O itself. */
export type Folding<T> = Generator<string[], T, ReadonlyMap<string, string>>;

/** One partition's progress within a fold. */
export interface Progress {
  position: Position;
  /** The state that changed since the fold began. */
  state: Map<string, string>;
}

function* applyStateful(step: StatefulStep, items: Item[], changed: Map<string, string>): Folding<Item[]> {
  const keyed = items.map((item) => ({ item, key: stateKey(step, item) }));
  const unknown = [...new Set(keyed.map(({ key }) => key))].filter((key) => !changed.has(key));
  const stored = unknown.length > 0 ? yield unknown : undefined;
  const passed: Item[] = [];
  for (const { item, key } of keyed) {
    const outcome = applyKeyed(step, item, changed.get(key) ?? stored?.get(key));
    if (outcome.state !== undefined) changed.set(key, outcome.state);
    if (outcome.item) passed.push(outcome.item);
  }
  return passed;
}

/** Turns staged records into deltas. The result depends on the records alone, however they are cut into batches. */
export class Fold {
  /** In the order of the plan's tables. */
  readonly shares: Share[];
  readonly #plan: Plan;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.shares = plan.tables.map((table) => new Share(table));
  }

  /** Takes in the batch that follows `progress`, and moves that on. */
  *add(batch: StagedBatch, progress: Progress): Folding<void> {
    const position = { ...progress.position, offset: batch.next };
    const all = this.#clock(batch, position);
    const late = new Uint8Array(batch.records.length);
    // A step that several tables share runs once: run twice, `distinct` would find every record repeated.
    const results = new Map<Step | string, Item[]>();
    for (const [at, { steps }] of this.#plan.tables.entries()) {
      let items = all;
      for (const step of steps) {
        const name = isStateful(step) ? step.state : step;
        items =
          results.get(name) ??
          (isStateful(step) ? yield* applyStateful(step, items, progress.state) : applyCode(step, items));
        results.set(name, items);
      }
      position.late += book(this.shares[at], items, late);
    }
    progress.position = position;
  }

  #clock({ partition, records, offsets }: StagedBatch, position: Position): Item[] {
    const { time, key: keyField } = this.#plan;
    const items: Item[] = [];
    let { streamTimeMs, arrivedMs: lastArrivedMs } = position;
    for (let index = 0; index < records.length; index++) {
      const record = records[index];
      if (!record) continue;
      const timeMs = record[time] as number;
      const arrivedMs = record.arrived_at as number;
      const key = keyField === undefined ? null : (record[keyField] ?? null);
      streamTimeMs = advanceStreamTime(streamTimeMs, timeMs, arrivedMs);
      lastArrivedMs = Math.max(lastArrivedMs ?? arrivedMs, arrivedMs);
      items.push({
        record,
        partition,
        offset: offsets[index] ?? 0,
        index,
        key,
        timeMs,
        streamTimeMs,
        outOfOrder: false,
      });
    }
    position.streamTimeMs = streamTimeMs;
    position.arrivedMs = lastArrivedMs;
    position.records += items.length;
    position.foreign += records.length - items.length;
    return items;
  }
}

/** Returns how many of the items were late here and in no earlier table. */
function book(share: Share | undefined, items: Item[], late: Uint8Array): number {
  let newlyLate = 0;
  for (const item of items) {
    if (!share?.add(item) || late[item.index]) continue;
    late[item.index] = 1;
    newlyLate++;
  }
  return newlyLate;
}

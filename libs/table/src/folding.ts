import type { Fold, Progress, Row } from '@kappa-mesh/core';
import type { Batch } from '@kappa-mesh/log';
import type { Reads, VersionLayout } from '@kappa-mesh/store';

/**
 * Folds one batch, reading from the store whatever state it asks for. That read needs no lock: state changes only with
 * its partition's position, so a commit that finds the position unmoved has worked from the right state.
 */
export async function foldBatch(
  fold: Fold,
  batch: Batch,
  records: (Row | null)[],
  progress: Progress,
  from: { reads: Reads; version: VersionLayout },
): Promise<void> {
  const { partition, offsets, next } = batch;
  const folding = fold.add({ partition, records, offsets, next }, progress);
  for (let step = folding.next(); !step.done;)
    step = folding.next(await from.reads.state(from.version, partition, step.value));
}

import type { Fold, Progress, Row } from '@kappa-mesh/core';
import { type Batch, piecesOf } from '@kappa-mesh/log';
import type { Reads, VersionLayout } from '@kappa-mesh/store';

/** Decoded records are dropped a piece at a time, while they are young: a whole batch would be copied by the collector. */
const PIECE = 1000;

/**
 * Folds one batch, reading from the store whatever state it asks for. That read needs no lock: state changes only with
 * its partition's position, so a commit that finds the position unmoved has worked from the right state.
 */
export async function foldBatch(
  fold: Fold,
  batch: Batch,
  decode: (batch: Batch) => Promise<(Row | null)[]>,
  progress: Progress,
  from: { reads: Reads; version: VersionLayout },
): Promise<void> {
  for (const piece of piecesOf(batch, PIECE)) {
    const { partition, offsets, next } = piece;
    const folding = fold.add({ partition, records: await decode(piece), offsets, next }, progress);
    for (let step = folding.next(); !step.done;)
      step = folding.next(await from.reads.state(from.version, partition, step.value));
  }
}

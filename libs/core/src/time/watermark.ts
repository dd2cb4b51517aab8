export const isLate = (windowEndMs: number, streamTimeMs: number, watermarkMs: number | null): boolean =>
  watermarkMs !== null && windowEndMs <= streamTimeMs - watermarkMs;

/** An event moves stream time no further than its own arrival, so a fast clock makes nobody else late. */
export const advanceStreamTime = (streamTimeMs: number | null, timeMs: number, arrivedMs: number): number =>
  Math.max(streamTimeMs ?? -Infinity, Math.min(timeMs, arrivedMs));

/** How long a fully read partition must be silent before it stops holding windows open. */
export const SILENCE_MS = 60_000;

export interface PartitionClock {
  streamTimeMs: number | null;
  silent: boolean;
}

/** The stream time that every active partition has reached; null while one of them has none. */
export function commonStreamTime(partitions: readonly PartitionClock[], nowMs: number): number | null {
  if (partitions.length === 0) return null;
  const active = partitions.filter(({ silent }) => !silent);
  if (active.length === 0) return nowMs;
  const leastMs = Math.min(...active.map(({ streamTimeMs }) => streamTimeMs ?? -Infinity));
  return leastMs === -Infinity ? null : leastMs;
}

/** Windows that end at or before this time are closed. */
export const closedUpTo = (streamTimeMs: number | null, watermarkMs: number | null): number | null =>
  streamTimeMs === null || watermarkMs === null ? null : streamTimeMs - watermarkMs;

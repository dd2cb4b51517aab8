import { DAY_MS, formatDuration, isLate, limits, type Window, windowsOf } from '@kappa-mesh/core';
import type { RawRecord } from '@kappa-mesh/intake';
import type { Outlook } from './outlook.ts';

const MINUTE_MS = 60_000;

/** Tells whether a time misses one of its windows. */
function lateRule(windows: Window[]): (timeMs: number, streamTimeMs: number) => boolean {
  return (timeMs, streamTimeMs) =>
    windows.some(
      (window) =>
        isLate(timeMs, streamTimeMs, window.watermarkMs) &&
        // Working out windows is dear, and a time that is far behind needs none. A calendar day may last 25 hours.
        (isLate(timeMs + 2 * window.sizeMs, streamTimeMs, window.watermarkMs) ||
          isLate(windowsOf(window, timeMs).at(-1)?.endMs ?? Infinity, streamTimeMs, window.watermarkMs)),
    );
}

/** Follows the times of the records that are sent, as one partition would, to foresee what will not be counted. */
export class Lateness {
  records = 0;
  /** By domain. */
  readonly late = new Map<string, number>();
  /** How far the worst straggler was behind stream time. */
  behindMs = 0;
  /** Whether some record was late because of what the stream held before, and not of the input's own order. */
  sawOlder = false;
  future = 0;
  firstFutureLine = 0;
  readonly #rules: { name: string; misses: ReturnType<typeof lateRule> }[];
  readonly #startMs: number;
  #streamTimeMs: number;

  constructor({ domains, streamTimeMs }: Pick<Outlook, 'domains' | 'streamTimeMs'>) {
    this.#rules = domains.map(({ name, windows }) => ({ name, misses: lateRule(windows) }));
    this.#startMs = this.#streamTimeMs = streamTimeMs;
  }

  add(records: readonly RawRecord[], nowMs = Date.now()): void {
    this.records += records.length;
    for (const { timeMs, line } of records) {
      if (timeMs > nowMs + limits.futureMs) {
        this.future++;
        this.firstFutureLine ||= line;
      } else if (timeMs >= this.#streamTimeMs) this.#streamTimeMs = Math.min(timeMs, nowMs);
      else if (!Number.isNaN(timeMs)) this.#straggle(timeMs);
    }
  }

  #straggle(timeMs: number): void {
    this.behindMs = Math.max(this.behindMs, this.#streamTimeMs - timeMs);
    for (const { name, misses } of this.#rules) {
      if (!misses(timeMs, this.#streamTimeMs)) continue;
      this.late.set(name, (this.late.get(name) ?? 0) + 1);
      this.sawOlder ||= misses(timeMs, this.#startMs);
    }
  }
}

/** A watermark under which no record that is this far behind would be late. */
export const watermarkFor = (behindMs: number): string =>
  behindMs > DAY_MS || behindMs === 0 ? 'none' : formatDuration(Math.ceil(behindMs / MINUTE_MS) * MINUTE_MS);

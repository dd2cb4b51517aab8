import { expect, it } from 'vitest';
import { advanceStreamTime, closedUpTo, commonStreamTime, isLate } from './watermark.ts';

const active = (streamTimeMs: number | null) => ({ streamTimeMs, silent: false });
const silent = (streamTimeMs: number | null) => ({ streamTimeMs, silent: true });
const NOW_MS = 9000;

it("is late from the instant at which the watermark reaches the window's end", () => {
  expect([24, 25].map((streamTimeMs) => isLate(10, streamTimeMs, 15))).toEqual([false, true]);
  expect([9, 10].map((streamTimeMs) => isLate(10, streamTimeMs, 0))).toEqual([false, true]);
});

it('makes nothing late, and closes nothing, with the watermark none', () => {
  expect(isLate(10, 1e12, null)).toBe(false);
  expect(closedUpTo(1e12, null)).toBeNull();
});

it('never moves stream time back, nor past the arrival', () => {
  expect(advanceStreamTime(null, -50, 100)).toBe(-50);
  expect(advanceStreamTime(60, 50, 100)).toBe(60);
  expect(advanceStreamTime(60, 500, 100)).toBe(100);
});

it('closes by the slowest active partition', () => {
  expect(closedUpTo(commonStreamTime([active(70), active(40)], NOW_MS), 15)).toBe(25);
});

it('closes nothing while an active partition has had no event, or the partitions are unknown', () => {
  expect(closedUpTo(commonStreamTime([active(70), active(null)], NOW_MS), 15)).toBeNull();
  expect(commonStreamTime([], NOW_MS)).toBeNull();
});

it('lets no silent partition hold windows open, and goes by the wall clock once all are silent', () => {
  expect(commonStreamTime([active(70), silent(40), silent(null)], NOW_MS)).toBe(70);
  expect(commonStreamTime([silent(70), silent(null)], NOW_MS)).toBe(NOW_MS);
});

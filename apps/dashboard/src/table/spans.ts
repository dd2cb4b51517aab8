const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const SPANS = ['1m', '5m', '15m', '1h', '6h', '1d', '7d', '30d', '90d', '365d', '3650d'];
const MERGED = ['1s', '5s', '10s', '30s', '1m', '5m', '15m', '1h', '3h', '6h', '1d', '7d', '30d'];

const FEWEST_POINTS = 24;
const MOST_POINTS = 240;
const SPANS_OFFERED = 5;

export function durationMs(text: string | null): number | undefined {
  const [, amount, unit = ''] = /^([1-9]\d{0,5})([a-z]+)$/.exec(text ?? '') ?? [];
  const unitMs = UNITS[unit];
  return unitMs && Number(amount) * unitMs;
}

function durationText(ms: number): string {
  const [unit, unitMs] = Object.entries(UNITS).findLast(([, size]) => ms % size === 0) ?? ['ms', 1];
  return `${ms / unitMs}${unit}`;
}

/** The time ranges that suit windows this far apart, shortest first. */
export function spansFor(stepMs: number): string[] {
  const long = SPANS.filter((span) => (durationMs(span) ?? 0) >= FEWEST_POINTS * stepMs);
  return long.length > 0 ? long.slice(0, SPANS_OFFERED) : [durationText(FEWEST_POINTS * stepMs)];
}

/** The `every` that keeps a chart of tumbling windows readable, if it needs one. */
export function mergeFor(spanMs: number, sizeMs: number): { every: string; sizeMs: number } | undefined {
  const leastMs = spanMs / MOST_POINTS;
  if (leastMs <= sizeMs) return undefined;
  const round = MERGED.map((text) => durationMs(text) ?? 0).find((ms) => ms >= leastMs && ms % sizeMs === 0);
  const mergedMs = round ?? Math.ceil(leastMs / sizeMs) * sizeMs;
  return { every: durationText(mergedMs), sizeMs: mergedMs };
}

import type uPlot from 'uplot';
import type { Lines } from './series.ts';

export interface Plotted extends Lines {
  stepMs: number;
  /** One column a window, in place of a line a series. */
  stacked: boolean;
  /** The start of the first window that is still open. */
  openFromMs: number | undefined;
}

export const colour = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export function shadeOpenWindows(plot: uPlot, { openFromMs, stepMs }: Plotted): void {
  if (openFromMs === undefined) return;
  const { ctx, bbox } = plot;
  const left = Math.max(bbox.left, plot.valToPos(openFromMs - stepMs / 2, 'x', true));
  ctx.fillStyle = colour('open');
  ctx.fillRect(left, bbox.top, bbox.left + bbox.width - left, bbox.height);
}

export function markLateEvents(plot: uPlot, { late, timesMs }: Plotted): void {
  const { ctx, bbox } = plot;
  const size = 4 * devicePixelRatio;
  ctx.fillStyle = colour('warn-mark');
  for (const [at, timeMs] of timesMs.entries()) {
    if (!late[at]) continue;
    const x = plot.valToPos(timeMs, 'x', true);
    ctx.beginPath();
    ctx.moveTo(x - size, bbox.top - 2.5 * size);
    ctx.lineTo(x + size, bbox.top - 2.5 * size);
    ctx.lineTo(x, bbox.top - 0.75 * size);
    ctx.fill();
  }
}

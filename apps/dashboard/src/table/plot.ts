import uPlot from 'uplot';
import { formatBrief } from '../format.ts';
import type { Lines } from './series.ts';

export interface Plotted extends Lines {
  /** The start of the first window that is still open. */
  openFromMs: number | undefined;
}

export interface PlotListener {
  /** The window under the pointer, or none. */
  point(at: number | undefined): void;
  zoom(fromMs: number, toMs: number): void;
}

const [SECOND, MINUTE, DAY] = [1000, 60_000, 86_400_000];
/** uPlot's table of tick formats: the least step, the usual format, then that on a new year, month and day. */
const TICKS = [
  [365 * DAY, '{YYYY}', null, null, null, null, null, null, 1],
  [28 * DAY, '{MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [DAY, '{D} {MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [MINUTE, '{HH}:{mm}', '\n{D} {MMM} {YYYY}', null, '\n{D} {MMM}', null, null, null, 1],
  [SECOND, '{HH}:{mm}:{ss}', '\n{D} {MMM} {YYYY}', null, '\n{D} {MMM}', null, null, null, 1],
  [1, ':{ss}.{fff}', null, null, null, null, null, null, 1],
];
const FONT = 'Inter, system-ui, sans-serif';

const colour = (name: string): string => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

function shadeOpenWindows(plot: uPlot, { openFromMs, timesMs }: Plotted): void {
  if (openFromMs === undefined) return;
  const { ctx, bbox } = plot;
  const scale = devicePixelRatio;
  const lastClosedMs = timesMs.findLast((timeMs) => timeMs < openFromMs);
  const left = lastClosedMs === undefined ? bbox.left : plot.valToPos((lastClosedMs + openFromMs) / 2, 'x', true);
  ctx.fillStyle = colour('open');
  ctx.fillRect(left, bbox.top, bbox.left + bbox.width - left + 6 * scale, bbox.height);
}

function markLateEvents(plot: uPlot, { late, timesMs }: Plotted): void {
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

/** Lines over windows, on a canvas that follows its box and the colour scheme. */
export class Plot {
  readonly box = document.createElement('div');
  readonly #listener: PlotListener;
  #plot: uPlot | undefined;
  #shown: Plotted | undefined;
  #signature = '';

  constructor(listener: PlotListener) {
    this.#listener = listener;
    this.box.className = 'plot';
    // A chart that has left the page has no width, and uPlot's listeners on the window would keep it forever.
    new ResizeObserver(() => (this.box.isConnected ? this.#draw() : this.#drop())).observe(this.box);
  }

  show(plotted: Plotted): void {
    const signature = JSON.stringify([plotted, colour('ink')]);
    if (signature === this.#signature) return;
    [this.#shown, this.#signature] = [plotted, signature];
    this.#draw();
  }

  /** Dims the other series. */
  emphasise(series: number | undefined): void {
    this.#plot?.setSeries(series === undefined ? null : series + 1, { focus: true });
  }

  pointAt(at: number | undefined): void {
    const timeMs = at === undefined ? undefined : this.#shown?.timesMs[at];
    const left = timeMs === undefined ? -10 : Math.max(0, this.#plot?.valToPos(timeMs, 'x') ?? 0);
    this.#plot?.setCursor({ left, top: timeMs === undefined ? -10 : 0 });
  }

  #drop(): void {
    this.#plot?.destroy();
    this.#plot = undefined;
  }

  #draw(): void {
    const { clientWidth: width, clientHeight: height } = this.box;
    const shown = this.#shown;
    if (!shown || width === 0) return;
    const data: uPlot.AlignedData = [shown.timesMs, ...shown.series.map(({ values }) => values)];
    if (this.#plot?.series.length !== data.length) this.#drop();
    if (!this.#plot) this.#plot = new uPlot({ width, height, ...this.#options(shown.series.length) }, data, this.box);
    else {
      if (this.#plot.width !== width || this.#plot.height !== height) this.#plot.setSize({ width, height });
      this.#plot.setData(data);
    }
  }

  #options(count: number): Omit<uPlot.Options, 'width' | 'height'> {
    const axis = { stroke: () => colour('quiet'), font: `11.5px ${FONT}`, ticks: { show: false } };
    const series = Array.from({ length: count }, (_, at): uPlot.Series => {
      const stroke = () => colour(`series-${at}`);
      const points = { size: 5, width: 0, fill: stroke, show: (plot: uPlot) => plot.data[0].length <= 12 };
      const fill = count === 1 ? () => `${stroke()}1f` : undefined;
      return { stroke, fill, points, width: 1.75, paths: uPlot.paths.spline?.() };
    });
    const drawing = (draw: typeof markLateEvents) => (plot: uPlot) => this.#shown && draw(plot, this.#shown);
    return {
      ms: 1,
      padding: [18, 24, 0, 0],
      legend: { show: false },
      focus: { alpha: 0.15 },
      cursor: { y: false, points: { size: 7 }, drag: { setScale: false } },
      scales: {
        x: { range: (_plot, min, max) => (min < max ? [min, max] : [min - 10 * SECOND, max + 10 * SECOND]) },
        y: { range: (_plot, min, max) => [Math.min(0, min * 1.1), Math.max(0, max * 1.1) || 1] },
      },
      axes: [
        { ...axis, grid: { show: false }, values: TICKS, space: 90, size: 44 },
        {
          ...axis,
          grid: { stroke: () => colour('line'), width: 1 },
          values: (_plot, ticks) => ticks.map((tick) => (Math.abs(tick) < 1 ? String(tick) : formatBrief(tick))),
          incrs: [-3, -2, -1, ...Array(16).keys()].flatMap((power) => [1, 2, 5].map((step) => step * 10 ** power)),
          space: 48,
          size: 46,
        },
      ],
      series: [{}, ...series],
      hooks: {
        drawClear: [drawing(shadeOpenWindows)],
        draw: [drawing(markLateEvents)],
        setCursor: [(plot) => this.#listener.point(plot.cursor.idx ?? undefined)],
        setSelect: [
          (plot) => {
            const { left, width } = plot.select;
            if (width > 8) this.#listener.zoom(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
            plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          },
        ],
      },
    };
  }
}

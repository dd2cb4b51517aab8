const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;
const whole = (count = 0): string => count.toLocaleString('en');
const add = (counts: Map<string, number>, name: string, by: number) => counts.set(name, (counts.get(name) ?? 0) + by);
const listed = (counts: Map<string, number>): string =>
  [...counts].map(([name, count]) => `${name}: ${whole(count)}`).join(', ');

export const COLUMNS = ['Faults', 'Records', 'Rows', 'Median, longest'];

/** What a scenario counted, and the one thing that it timed. */
export class Figures {
  readonly #faults = new Map<string, number>();
  readonly #counts = new Map<string, number>();
  readonly #samplesMs: number[] = [];
  #timed = { name: '', promisedMs: Infinity };

  fault(name: string, by = 1): void {
    add(this.#faults, name, by);
  }

  count(name: string, by = 1): void {
    add(this.#counts, name, by);
  }

  time(name: string, ms: number, promisedMs = Infinity): void {
    this.#timed = { name, promisedMs };
    this.#samplesMs.push(ms);
  }

  get brokenPromises(): string[] {
    const { name, promisedMs } = this.#timed;
    const slow = this.#samplesMs.filter((ms) => ms > promisedMs).map(seconds);
    if (slow.length === 0) return [];
    return [
      `Exact, but ${slow.length} of ${this.#samplesMs.length} times, ${name} took over ${seconds(promisedMs)}: ${slow.join(', ')}.`,
    ];
  }

  get lines(): string[] {
    return [listed(this.#faults), listed(this.#counts), this.#times].filter(Boolean);
  }

  /** Under `COLUMNS`. */
  get cells(): string[] {
    return [
      listed(this.#faults),
      whole(this.#counts.get('acknowledged')),
      whole(this.#counts.get('rows')),
      this.#times,
    ];
  }

  get #times(): string {
    const sorted = this.#samplesMs.toSorted((a, b) => a - b).map(seconds);
    const shown = sorted.length > 1 ? [sorted[Math.floor((sorted.length - 1) / 2)], sorted.at(-1)] : sorted;
    return shown.length > 0 ? `${this.#timed.name} ${shown.join(', ')}` : '';
  }
}

import { readdirSync, readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;
const SAMPLE_MS = 250;

/** Empty once the process has ended. */
function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

/** The fields of `stat` from the third on. The second is a name, which may hold spaces. */
const statOf = (pid: number): string[] => procFile(pid, 'stat').split(') ').at(-1)?.split(' ') ?? [];

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export const cpuSeconds = (pids: number[]): number =>
  sum(pids.flatMap((pid) => statOf(pid).slice(11, 13).map(Number))) / TICKS_PER_SECOND;

/** Proportional set size: a page that several processes share is split among them. */
export const memoryMiB = (pids: number[]): number =>
  sum(pids.map((pid) => Number(/^Pss:\s+(\d+)/m.exec(procFile(pid, 'smaps_rollup'))?.[1] ?? 0))) / 1024;

export function withChildren(parent: number): number[] {
  const all = readdirSync('/proc').map(Number).filter(Number.isInteger);
  return [parent, ...all.filter((pid) => Number(statOf(pid)[1]) === parent)];
}

export class PeakMemory {
  readonly #pids: () => number[];
  readonly #timer = setInterval(() => this.read(), SAMPLE_MS);
  #peakMiB = 0;

  constructor(pids: () => number[]) {
    this.#pids = pids;
  }

  read(): number {
    return (this.#peakMiB = Math.max(this.#peakMiB, memoryMiB(this.#pids())));
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
  }
}

export const secondsSince = (beganMs: number): number => (performance.now() - beganMs) / 1000;

export function percentile(values: number[], share: number): number {
  if (values.length === 0) throw new Error('Nothing was measured.');
  return values.toSorted((a, b) => a - b)[Math.floor(values.length * share)] ?? NaN;
}

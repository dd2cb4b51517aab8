import { hash } from 'node:crypto';

/** The same seed and purpose always give the same sequence, whatever else draws numbers meanwhile. */
export class Random {
  readonly #name: string;
  #drawn = 0;

  constructor(seed: number, purpose: string) {
    this.#name = `${seed} ${purpose} `;
  }

  /** A whole number from 0, below the bound. */
  below(bound: number): number {
    return hash('sha1', this.#name + String(this.#drawn++), 'buffer').readUInt32BE() % bound;
  }

  oneIn(times: number): boolean {
    return this.below(times) === 0;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const ranked = items.map((item) => ({ item, rank: this.below(2 ** 32) }));
    return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
  }
}

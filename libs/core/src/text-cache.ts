const SLOTS = 1024;
const LONGEST_BYTES = 32;

/**
 * Decodes UTF-8, and remembers short texts. Keys and times repeat, and a string that is already made needs no call into
 * the runtime, and has its hash worked out for the maps that it goes into.
 */
export class TextCache {
  readonly #texts = new Array<string>(SLOTS).fill('');
  readonly #sizes = new Uint8Array(SLOTS);
  readonly #encoded = new Uint8Array(SLOTS * LONGEST_BYTES);

  decode(bytes: Buffer, start: number, end: number): string {
    const size = end - start;
    if (size === 0) return '';
    if (size > LONGEST_BYTES) return bytes.toString('utf8', start, end);
    // Short texts differ most at their end, and the comparison below catches the rest.
    let hash = Math.imul(size, 31) + (bytes[start] ?? 0);
    for (let at = Math.max(start + 1, end - 6); at < end; at++) hash = (Math.imul(hash, 31) + (bytes[at] ?? 0)) | 0;
    const slot = hash & (SLOTS - 1);
    const encoded = this.#encoded;
    const base = slot * LONGEST_BYTES;
    let same = 0;
    if (this.#sizes[slot] === size) while (same < size && encoded[base + same] === bytes[start + same]) same++;
    if (same === size) return this.#texts[slot] ?? '';
    for (; same < size; same++) encoded[base + same] = bytes[start + same] ?? 0;
    this.#sizes[slot] = size;
    return (this.#texts[slot] = bytes.toString('utf8', start, end));
  }
}

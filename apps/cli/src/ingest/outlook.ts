import type { Window } from '@kappa-mesh/core';

/** A domain in which a record can be late. */
export interface Watermarked {
  name: string;
  /** Those that have a watermark. */
  windows: Window[];
  versions: string[];
}

/** What a stream's records will meet in the mesh, as it stood before the first was sent. */
export interface Outlook {
  domains: Watermarked[];
  /** `-Infinity` for a stream without records. */
  streamTimeMs: number;
  demo: boolean;
  /** By domain, how many records have been late since. Absent if no mesh runs; `undefined` if it is still behind. */
  lateSince?(): Promise<Map<string, number> | undefined>;
}

export const NO_OUTLOOK: Outlook = { domains: [], streamTimeMs: -Infinity, demo: false };

export function watermarked(name: string, all: Window[], versions: string[]): Watermarked[] {
  const windows = all.filter(({ watermarkMs }) => watermarkMs !== null);
  return windows.length > 0 ? [{ name, windows, versions }] : [];
}

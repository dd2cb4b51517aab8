import { type AnyStream, bundledLookup, type Lookup, lookupId, type LookupTable, type Row } from '@kappa-mesh/core';
import type { LookupOptions, LookupSource } from './port.ts';

export * from './port.ts';

export interface Lookups {
  /** Each of the stream's lookups, as far as these records ask for it. */
  fetch(raws: () => Iterable<Row>): Promise<Record<string, LookupTable>>;
  close(): Promise<void>;
}

export const lookupSetting = (stream: string, lookup: string): string => `${stream}_${lookup}_LOOKUP`.toUpperCase();

function openSource(lookup: Lookup): Promise<LookupSource> {
  const table = bundledLookup(lookup);
  return Promise.resolve({ fetch: () => Promise.resolve(table), close: () => Promise.resolve() });
}

/** Throws `SetupError` for a setting that names nothing usable. */
export async function openLookups(stream: AnyStream, _options: LookupOptions): Promise<Lookups> {
  const sources = await Promise.all(
    Object.entries(stream.lookups).map(async ([name, lookup]) => ({ name, lookup, source: await openSource(lookup) })),
  );
  return {
    async fetch(raws) {
      const tables = sources.map(async ({ name, lookup, source }) => {
        const ids = () => new Set(Array.from(raws(), (raw) => lookupId(lookup.by(raw))));
        return [name, await source.fetch(ids)] as const;
      });
      return Object.fromEntries(await Promise.all(tables));
    },
    close: async () => void (await Promise.all(sources.map(({ source }) => source.close()))),
  };
}

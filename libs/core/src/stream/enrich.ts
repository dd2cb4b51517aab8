import { explain } from '../errors.ts';
import { limits } from '../limits.ts';
import { Refusal } from '../refusal.ts';
import { toIso } from '../time/instant.ts';
import type { Row, Value } from '../value.ts';
import { plainName } from './field.ts';
import type { AnyStream, Lookup, LookupEntry } from './stream.ts';

/** By the id as text. */
export type LookupTable = ReadonlyMap<string, LookupEntry>;

/** A lookup's columns of one source row, under their declared names, and its id. */
export function lookupEntry(lookup: Lookup, row: Record<string, unknown>): [string | undefined, LookupEntry] {
  const cells = new Map<string, string>();
  for (const [name, value] of Object.entries(row)) {
    const scalar = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
    if (scalar && value !== '') cells.set(plainName(name), String(value));
  }
  const entry = Object.fromEntries(lookup.columns.map((column) => [column, cells.get(plainName(column))]));
  return [cells.get(plainName(lookup.id)), entry];
}

export function bundledLookup(lookup: Lookup): LookupTable {
  const entries = (lookup.bundled?.() ?? []).map((row) => lookupEntry(lookup, row));
  return new Map(entries.map(([id = '', entry]) => [id, entry]));
}

export const lookupId = (value: Value): string => (value === null ? '' : String(value));

/** Makes the function that turns checked raw fields into a staged record, with the lookups as they are given. */
export function enricher(
  stream: AnyStream,
  tables: Readonly<Record<string, LookupTable>>,
): (raw: Row, arrivedMs: number, rawOffset: number) => Row | Refusal {
  const lookups = Object.entries(stream.lookups).map(([name, lookup]) => ({ name, lookup, table: tables[name] }));
  const found: Record<string, LookupEntry | undefined> = {};
  return (raw, arrivedMs, rawOffset) => {
    let staged: Row;
    try {
      for (const { name, lookup, table } of lookups) found[name] = table?.get(lookupId(lookup.by(raw)));
      staged = stream.enrich(raw, found);
    } catch (error) {
      return new Refusal(`the stream's enrich function failed: ${explain(error)}`);
    }
    const timeMs = Number(staged[stream.time]);
    if (timeMs > arrivedMs + limits.futureMs) {
      return new Refusal(
        `${stream.time}: ${toIso(timeMs)} is in the future, more than an hour after the record's arrival at ` +
          `${toIso(arrivedMs)}; check the sender's clock and time zone`,
      );
    }
    staged.arrived_at = arrivedMs;
    staged.raw_offset = rawOffset;
    return staged;
  };
}

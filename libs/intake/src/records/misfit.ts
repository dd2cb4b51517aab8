import { type AnyStream, isObject, quote } from '@kappa-mesh/core';
import type { CsvLayout } from '../rows/csv.ts';
import { Unreadable } from '../unreadable.ts';
import { flattened, isSpelling, sentFields } from './payloads.ts';

const LISTED_NAMES = 20;

function describe(stream: AnyStream, missing: string[], has: string[]): string {
  const listed = has.slice(0, LISTED_NAMES).map((name) => (/^[\w:. -]{1,60}$/.test(name) ? name : quote(name)));
  const more = has.length > LISTED_NAMES ? ` and ${has.length - LISTED_NAMES} more` : '';
  return (
    `This does not fit the stream ${stream.name}: it lacks ${missing.join(', ')}, and has ${listed.join(', ') || 'no fields'}${more}. ` +
    'Rename the fields, or send it to another stream.'
  );
}

/** Why a payload seems meant for another stream, if it lacks fields altogether. */
export function misfit(stream: AnyStream, payload: unknown): string | undefined {
  if (!isObject(payload)) return undefined;
  const fields = flattened(stream, payload);
  const missing = sentFields(stream)
    .filter((field) => !field.optional && fields[field.keyIn(fields) ?? field.name] === undefined)
    .map(({ name }) => name);
  return missing.length > 0 ? describe(stream, missing, Object.keys(payload)) : undefined;
}

/** Throws for a header that no row could make good. */
export function checkColumns(stream: AnyStream, { columns }: CsvLayout): void {
  const named = columns.filter(Boolean);
  const lacking = misfit(stream, Object.fromEntries(named.map((name) => [name, ''])));
  if (lacking) throw new Unreadable(lacking);
  for (const { name } of sentFields(stream)) {
    const rivals = named.filter((column) => isSpelling(column, name)).length;
    if (rivals > 1)
      throw new Unreadable(`The header has ${rivals} columns named ${name}. Rename or delete all but one.`);
  }
}

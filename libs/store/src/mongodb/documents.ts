import { toRow, type Cell, type Delta, type Layout } from '@kappa-mesh/core/layout';
import type { Row, Value, ValueType } from '@kappa-mesh/core/value';
import { Long, type Document } from 'mongodb';

const FURTHEST_MS = 8.64e15;

export function encode(type: ValueType, cell: Cell): Cell | Date {
  // The driver would wrap it around.
  if (typeof cell === 'bigint' && BigInt.asIntN(64, cell) !== cell) throw new RangeError(`${cell} is past 64 bits`);
  if (typeof cell !== 'number') return cell;
  if (type === 'time') return new Date(Math.min(Math.max(cell, -FURTHEST_MS), FURTHEST_MS));
  // As a double, a large number would make sums in the store inexact.
  return type === 'integer' && Number.isSafeInteger(cell) && (cell | 0) !== cell ? BigInt(cell) : cell + 0;
}

function decode(field: unknown): Cell {
  if (field instanceof Date) return field.getTime();
  return field instanceof Long ? field.toBigInt() : ((field ?? null) as Value);
}

export function toDocument(layout: Layout, _id: string, delta: Delta): Document & { _id: string } {
  const document: Document & { _id: string } = { _id };
  let row: Row | undefined;
  layout.columns.forEach(({ name, type, merge }, at) => {
    const cell = merge.kind === 'ratio' ? (row ??= toRow(layout, delta))[name] : delta[at];
    document[name] = encode(type, cell ?? null);
  });
  return document;
}

export const storedDelta = ({ columns }: Layout, document: Document): Delta =>
  columns.map(({ name }) => decode(document[name]));

export function storedRow({ columns }: Layout, document: Document): Row {
  const row: Row = {};
  for (const { name } of columns) {
    const cell = decode(document[name]);
    row[name] = typeof cell === 'bigint' ? Number(cell) : cell;
  }
  return row;
}

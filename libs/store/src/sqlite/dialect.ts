import type { SQLInputValue } from 'node:sqlite';
import { keyColumns, type Cell, type Column, type Layout } from '@kappa-mesh/core/layout';
import type { ValueType } from '@kappa-mesh/core/value';
import { filterIndex, mainIndex, type IndexPart } from '../keys.ts';
import { isoTime, quoted, ratioOf, type Dialect } from '../sql/dialect.ts';

const TYPES = { text: 'TEXT', time: 'TEXT', integer: 'INTEGER', boolean: 'INTEGER', decimal: 'REAL' };

export const sqlite: Dialect = {
  table: quoted,
  epochMs: (column) => `CAST(round(unixepoch(${column}, 'subsec') * 1000) AS INTEGER)`,
  sortable: (column) => column,
  onConflict: 'ON CONFLICT DO UPDATE SET',
  offered: (column) => `excluded.${column}`,
  insertIfAbsent: 'INSERT OR IGNORE INTO',
  holdRows: '',
  // STRICT makes a sum past 64 bits an error, where it would turn into a rounded REAL.
  tableOptions: 'STRICT, WITHOUT ROWID',
  indexesWholeKey: () => true,
  along: ({ name }, index) => (index === 'filter' ? `INDEXED BY ${quoted(`${name} filter`)}` : ''),
};

export function encode(type: ValueType, cell: Cell): SQLInputValue {
  if (typeof cell === 'boolean') return Number(cell);
  return type === 'time' && typeof cell === 'number' ? isoTime(cell) : cell;
}

function define({ name, type, nullable, merge }: Column): string {
  const rule = merge.kind === 'ratio' ? ` AS (${ratioOf(merge)})` : nullable ? '' : ' NOT NULL';
  return `${quoted(name)} ${TYPES[type]}${rule}`;
}

const list = (parts: IndexPart[]): string =>
  parts.map(({ column, descending }) => `${quoted(column.name)}${descending ? ' DESC' : ''}`).join(', ');

export function createTable(layout: Layout, mark: string): string[] {
  const [table, keys] = [quoted(layout.name), keyColumns(layout)];
  const head = `CREATE TABLE ${table} (/* ${mark} */ ${layout.columns.map(define).join(', ')}`;
  const index = (purpose: string, columns: string, kind = 'INDEX'): string[] =>
    columns ? [`CREATE ${kind} ${quoted(`${layout.name} ${purpose}`)} ON ${table} (${columns})`] : [];
  const [main, filter] = [list(mainIndex(layout)), index('filter', list(filterIndex(layout)))];
  if (keys.length && !keys.some(({ nullable }) => nullable)) {
    return [`${head}, PRIMARY KEY (${main})) ${sqlite.tableOptions}`, ...filter];
  }
  // To a unique index no two nulls are equal, so a blob stands in for them. A table without keys has one row.
  const identity = keys.map(({ name }) => `ifnull(${quoted(name)}, x'')`).join(', ') || '0 + 0';
  return [`${head}) STRICT`, ...index('identity', identity, 'UNIQUE INDEX'), ...index('order', main), ...filter];
}

import { keyColumns, type Column, type Layout } from '@kappa-mesh/core/layout';
import type { Buckets, Order, Query } from '@kappa-mesh/core/query';
import { searchEdges, storedFilters } from '../buckets.ts';
import { rangesAfter, type Condition } from '../cursor.ts';
import { columnNamed } from '../keys.ts';
import { names, quoted, ratioOf, type Bind, type Dialect } from './dialect.ts';

const OPERATORS = { gt: '>', gte: '>=', lt: '<', lte: '<=' };

/** Rows on their way through a query: where they come from, and the conditions that are still to be applied. */
interface Source {
  layout: Layout;
  from: string;
  where: string[];
}

const all = (conditions: string[]): string => conditions.join(' AND ') || 'TRUE';
const any = (conditions: string[]): string => `(${conditions.join(' OR ') || 'FALSE'})`;
const rowsOf = ({ from, where }: Source): string => `FROM ${from} WHERE ${all(where)}`;

function test(bind: Bind, layout: Layout, condition: Condition): string {
  const { name, type } = columnNamed(layout, condition.column);
  const column = quoted(name);
  if (condition.op === 'notNull') return `${column} IS NOT NULL`;
  if (condition.op !== 'in') return `${column} ${OPERATORS[condition.op]} ${bind(type, condition.value)}`;
  const values = condition.values.filter((value) => value !== null).map((value) => bind(type, value));
  return any([
    ...(values.length ? [`${column} IN (${values.join(', ')})`] : []),
    ...(condition.values.includes(null) ? [`${column} IS NULL`] : []),
  ]);
}

const sortable = (dialect: Dialect, { name, type }: Column): string =>
  type === 'text' ? dialect.sortable(quoted(name)) : quoted(name);

const over = (dialect: Dialect, groups: Column[], order: string[]): string =>
  `OVER (${groups.length ? `PARTITION BY ${groups.map((column) => sortable(dialect, column)).join(', ')} ` : ''}ORDER BY ${order.join(', ')})`;

function bucketSide(ms: string, buckets: Buckets, side: 'start' | 'end'): string {
  if (buckets.kind === 'edges') {
    const choose = (edgeMs: number, before: string | number, from: string | number): string =>
      `CASE WHEN ${ms} < ${edgeMs} THEN ${before} ELSE ${from} END`;
    return String(searchEdges(buckets.edgesMs, side, choose));
  }
  const size = buckets.sizeMs;
  return `${ms} - (${ms} % ${size} + ${size}) % ${size} + ${side === 'end' ? size : 0}`;
}

/** From here on `start` and `end` are plain milliseconds: a wide bucket may end past the year 9999. */
function merged(dialect: Dialect, source: Source, buckets: Buckets): Source {
  const { layout } = source;
  const [span, rest] = [layout.columns.slice(0, 2), layout.columns.slice(2)];
  const [ms, keys] = [dialect.epochMs('`start`'), keyColumns(layout)];
  const sides = (['start', 'end'] as const).map((side) => `${bucketSide(ms, buckets, side)} AS \`${side}\``);
  let from = `(SELECT ${[...sides, ...rest.map(({ name }) => quoted(name))].join(', ')} ${rowsOf(source)}) AS bucketed`;

  const ranks = new Set(rest.flatMap(({ merge }) => (merge.kind === 'ranked' ? columnNamed(layout, merge.rank) : [])));
  const places = [...ranks].map((rank) => {
    const best = `${sortable(dialect, rank)}${rank.merge.kind === 'max' ? ' DESC' : ''}`;
    return `ROW_NUMBER() ${over(dialect, keys, [`${quoted(rank.name)} IS NULL`, best])} AS ${quoted(`__by${rank.name}`)}`;
  });
  if (places.length) from = `(SELECT ${names(layout.columns)}, ${places.join(', ')} FROM ${from}) AS placed`;

  const total = (name: string): string => `SUM(${quoted(name)})`;
  const combine = ({ name, merge }: Column): string => {
    if (merge.kind === 'key') return quoted(name);
    if (merge.kind === 'add') return total(name);
    if (merge.kind === 'ratio') return ratioOf(merge, total);
    if (merge.kind === 'ranked') return `MAX(CASE WHEN ${quoted(`__by${merge.rank}`)} = 1 THEN ${quoted(name)} END)`;
    return `${merge.kind === 'min' ? 'MIN' : 'MAX'}(${quoted(name)})`;
  };
  const columns = layout.columns.map((column) => `${combine(column)} AS ${quoted(column.name)}`);
  return {
    layout: { ...layout, columns: [...span.map((column): Column => ({ ...column, type: 'integer' })), ...rest] },
    from: `(SELECT ${columns.join(', ')} FROM ${from} GROUP BY ${names(keys)}) AS merged`,
    where: [],
  };
}

function highest(dialect: Dialect, source: Source, { count, by, per }: NonNullable<Query['top']>): Source {
  const { layout } = source;
  const order = [
    `${sortable(dialect, columnNamed(layout, by))} DESC`,
    ...keyColumns(layout).map((key) => sortable(dialect, key)),
  ];
  const groups = per.map((name) => columnNamed(layout, name));
  const place = `ROW_NUMBER() ${over(dialect, groups, order)}`;
  return {
    layout,
    from: `(SELECT ${names(layout.columns)}, ${place} AS __place ${rowsOf(source)}) AS rated`,
    where: [`__place <= ${count}`],
  };
}

export function selectRows(dialect: Dialect, bind: Bind, table: Layout, query: Query): string {
  const tests = ({ layout }: Pick<Source, 'layout'>, conditions: Condition[]): string[] =>
    conditions.map((condition) => test(bind, layout, condition));

  const where = tests({ layout: table }, storedFilters(query));
  let source: Source = { layout: table, from: dialect.table(table.name), where };
  if (query.every) source = merged(dialect, source, query.every);
  source.where.push(...tests(source, query.having ?? []));
  if (query.top) source = highest(dialect, source, query.top);

  const keys = keyColumns(table);
  const indexed = !query.every && !query.top && query.sort.every(({ column }, at) => column === keys[at]?.name);
  const term = ({ column, descending }: Order): string =>
    `${indexed ? quoted(column) : sortable(dialect, columnNamed(table, column))}${descending ? ' DESC' : ''}`;

  const ranges = rangesAfter(table, query).map((range) => all(tests(source, range)));
  const parts = indexed && !dialect.seeksRanges && ranges.length ? ranges : [any(ranges)];
  const selects = parts.map(
    (part) => `SELECT ${names(table.columns)} ${rowsOf({ ...source, where: [...source.where, part] })}`,
  );
  const order = query.sort.length ? ` ORDER BY ${query.sort.map(term).join(', ')}` : '';
  return `${selects.join(' UNION ALL ')}${order} LIMIT ${query.limit}`;
}

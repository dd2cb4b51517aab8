import type { Column, Layout } from '@kappa-mesh/core/layout';
import type { Condition } from '../cursor.ts';
import { columnNamed } from '../keys.ts';
import { quoted, type Bind, type Dialect } from './dialect.ts';

const OPERATORS = { gt: '>', gte: '>=', lt: '<', lte: '<=' };

/** Rows on their way through a query: where they come from, and the conditions that are still to be applied. */
export interface Source {
  layout: Layout;
  from: string;
  where: string[];
}

export const all = (conditions: string[]): string => conditions.join(' AND ') || 'TRUE';
export const any = (conditions: string[]): string => `(${conditions.join(' OR ') || 'FALSE'})`;
export const rowsOf = ({ from, where }: Source): string => `FROM ${from} WHERE ${all(where)}`;

export function test(bind: Bind, layout: Layout, condition: Condition): string {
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

export const sortable = (dialect: Dialect, { name, type }: Column): string =>
  type === 'text' ? dialect.sortable(quoted(name)) : quoted(name);

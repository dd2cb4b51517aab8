import type { TableView } from '@kappa-mesh/service/api';
import { type Field, isAdditive, measuresOf } from './shape.ts';

export const ROWS_SHOWN = [15, 100, 1000] as const;

/**
 * What a table's page is asked to show. In its URL, the API's parameters keep their names, and the page's own start
 * with an underscore, as no field can.
 */
export type Question = {
  table: TableView;
  /** Those on fields, and `version`. */
  filters: URLSearchParams;
  from: string | undefined;
  to: string | undefined;
  /** The length of a range that ends at the newest row. */
  last: string | null;
  sort: string | undefined;
  limit: number;
} & ({ view: 'lines' | 'top' | 'bars'; measure: Field } | { view: 'list'; measure?: undefined });

export type ChartQuestion = Question & { measure: Field };

export const isFilter = (name: string): boolean =>
  !name.startsWith('_') && !['from', 'to', 'sort', 'limit', 'cursor', 'format'].includes(name);

/** Totals open on the highest, and a list of things on the highest or else the newest. */
function openingSort(table: TableView, measure: Field | undefined): string | undefined {
  const by = table.window ? undefined : (measure ?? table.fields.find(({ type }) => type === 'time'));
  return by && `-${by.name}`;
}

export function parseQuestion(table: TableView, params: URLSearchParams): Question {
  const { window } = table;
  const measures = measuresOf(table);
  const measure = measures.find(({ name }) => name === params.get('_show')) ?? measures[0];
  const common = {
    table,
    filters: new URLSearchParams([...params].filter(([name]) => isFilter(name))),
    from: params.get('from') ?? undefined,
    to: params.get('to') ?? undefined,
    last: params.get('_last'),
    sort: params.get('sort') ?? openingSort(table, measure),
    limit: ROWS_SHOWN.find((count) => String(count) === params.get('_rows')) ?? ROWS_SHOWN[0],
  };
  if (measure && window) {
    const asked = params.get('_view') ?? (window.every === window.size ? 'lines' : 'top');
    return { ...common, measure, view: asked === 'top' ? 'top' : 'lines' };
  }
  const hasTotals = measures.some((each) => isAdditive(each) || each.role === 'average');
  return measure && hasTotals ? { ...common, measure, view: 'bars' } : { ...common, view: 'list' };
}

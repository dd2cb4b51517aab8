export type { Format } from './rows/format.ts';
export { readRows, type RowOptions } from './rows/read.ts';
export type { InputRow } from './rows/row.ts';
export * from './settings.ts';
export * from './source.ts';
export * from './unreadable.ts';

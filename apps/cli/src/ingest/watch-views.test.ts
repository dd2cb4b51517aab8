import { expect, it } from 'vitest';
import { frame } from './watch-views.ts';

const page = (count: number) => ({
  rows: Array.from({ length: count }, (_, id) => ({ id })),
  next: null,
  version: 'v1',
  watermark: null,
});

it('never outgrows the terminal, and says when rows are left out', () => {
  expect(frame('a/b', page(2), undefined, 10).join('\n')).not.toContain('more rows');
  const lines = frame('a/b', page(50), undefined, 10);
  expect([lines.length, lines.at(-1)]).toEqual([9, '… and more rows']);
});

it('keeps the last rows on show through an outage', () => {
  const [title, notice, ...table] = frame('a/b', page(2), 'Waiting', 10);
  expect([title, notice]).toEqual(['a/b   v1', 'Waiting']);
  expect(table).toEqual(frame('a/b', page(2), undefined, 10).slice(2));
});

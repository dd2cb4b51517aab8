import { expect, it } from 'vitest';
import { limits } from '../limits.ts';
import { parseJson } from './json.ts';

const nested = (depth: number): string => '['.repeat(depth) + ']'.repeat(depth);

it('keeps a number past 2^53 as its digits when asked to', () => {
  expect(parseJson('[1769000000000000001, 7]', true)).toEqual(['1769000000000000001', 7]);
});

it('takes nesting up to the limit, and brackets inside text', () => {
  expect(parseJson(nested(limits.nesting))).toBeInstanceOf(Array);
  expect(parseJson(JSON.stringify(['"', nested(200)]))).toEqual(['"', nested(200)]);
});

it.each([
  [nested(limits.nesting + 1), 'nested more than'],
  ['{"id": NaN}', 'id: NaN is not a number'],
  ['{"id":', 'broken JSON'],
])('names the fault, case %#', (text, reason) => {
  expect(parseJson(text)).toEqual({ reason: expect.stringContaining(reason) });
});

import { expect, it } from 'vitest';
import { progressLine } from './console.ts';

it('draws a bar where the size is known, and figures alone where it is not', () => {
  expect(progressLine(50_000, 0.25, 500)).toBe('██████░░░░░░░░░░░░░░░░░░  25%  50,000 records, 100,000/s');
  expect(progressLine(1, undefined, 1000)).toBe('1 record, 1/s');
});

import { expect, it } from 'vitest';
import { UsageError } from '../errors.ts';
import { formatDuration, parseDuration } from './duration.ts';

it.each([
  ['0s', 0, '0s'],
  ['1500ms', 1500, '1500ms'],
  ['90s', 90_000, '90s'],
  ['120s', 120_000, '2m'],
  ['36h', 129_600_000, '36h'],
  ['48h', 172_800_000, '2d'],
])('reads %s as %d ms, and prints that as %s', (text, ms, printed) => {
  expect(parseDuration(text, 'The window')).toBe(ms);
  expect(formatDuration(ms)).toBe(printed);
});

it.each(['', '10', '-1s', '1.5h', '1 m', '1M', '1w', '1m30s'])('refuses %j, and shows what would do', (text) => {
  expect(() => parseDuration(text, 'The window')).toThrow(UsageError);
  expect(() => parseDuration(text, 'The window')).toThrow(/^The window is .*such as 500ms, 10s/);
});

it('refuses a span that would carry a window past the years that stores hold', () => {
  expect(() => parseDuration('3661d', 'every')).toThrow('every is 3661d. The longest is 3660d.');
});

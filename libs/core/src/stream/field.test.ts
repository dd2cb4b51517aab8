import { expect, it } from 'vitest';
import { limits } from '../limits.ts';
import { zoneNamed } from '../time/zone.ts';
import { field } from './field.ts';

const parse = (type: keyof typeof field, value: string | number) =>
  field[type]().parser({ zone: zoneNamed('UTC') })(value);

it.each([
  ['integer', ' 12 ', 12],
  ['integer', '12.0', 12],
  ['integer', '1.2E+01', 12],
  ['decimal', '-.5', -0.5],
  ['boolean', 'Yes', true],
  ['boolean', '0.0', false],
  ['text', 7, '7'],
  ['text', ' 007', ' 007'],
] as const)('reads the %s %j', (type, value, parsed) => {
  expect(parse(type, value)).toBe(parsed);
});

it.each([
  ['integer', '1.5', 'not a whole number'],
  ['integer', '0x10', 'not a whole number'],
  ['integer', '1.23457E+11', 'lost its last digits'],
  ['integer', '9007199254740993', 'too large'],
  ['decimal', 'NaN', 'not a number'],
  ['boolean', '2', 'neither true nor false'],
  ['text', 'x'.repeat(limits.keyLength + 1), 'the limit is'],
] as const)('refuses a wrong %s, case %#', (type, value, reason) => {
  expect(parse(type, value)).toEqual({ reason: expect.stringContaining(reason) });
});

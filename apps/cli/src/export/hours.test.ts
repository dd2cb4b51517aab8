import { expect, it } from 'vitest';
import { firstOpenHour, folderOf, hourAt } from './hours.ts';

it.each([
  ['10s', '10s', null, '08:59:59.999', '08:00'],
  ['10s', '10s', null, '09:00:00', '09:00'],
  ['30m', '5m', null, '09:24:59', '08:00'],
  ['30m', '5m', null, '09:25:00', '09:00'],
  ['6h', '6h', null, '11:59:00', '06:00'],
  ['1d', '1d', 'Asia/Kolkata', '23:00:00', '18:00'],
])('with %s windows every %s in %s and the watermark at %s, is open from %s', (size, every, zone, at, open) => {
  const ms = (time: string) => Date.parse(`2024-03-18T${time}Z`);
  expect(firstOpenHour({ size, every, zone, watermark: '1m' }, ms(at))).toBe(ms(open));
});

it('names an hour before 1970, and reads the name back', () => {
  expect(folderOf(-3_600_000)).toBe('ymd=1969-12-31/hh=23');
  expect(hourAt('ymd=1969-12-31/hh=23/a.parquet')).toBe(-3_600_000);
});

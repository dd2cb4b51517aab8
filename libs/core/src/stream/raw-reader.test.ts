import { events, plays, tweets } from '@kappa-mesh/streams';
import { expect, it } from 'vitest';
import { rawKey, rawReader } from './raw-reader.ts';

it('matches names however they are spelled, and reads a time in the zone of the stream or the mesh', () => {
  const text = '{" ID ":"7","Time":"1970-01-01 09:00:01","other":[]}';
  expect(rawReader(events).read(text)).toEqual([{ id: 7, hello: null, time: 1000 }]);
  expect(rawReader(events, { zone: 'UTC' }).read(text)).toMatchObject([{ time: 32_401_000 }]);
});

it.each([
  ['', 'the record is empty'],
  ['[1]', 'the record is an array'],
  ['{"time":1664523720}', 'id: is missing'],
  ['{"id":"","time":1664523720}', 'id: is empty'],
  ['{"id":{},"time":1664523720}', 'id: is an object'],
  ['{"id":9007199254740993,"time":1664523720}', 'id: "9007199254740993" is too large'],
  ['{"id":1,"time":"2022-02-30"}', 'time: "2022-02-30" is a date or time that does not exist'],
])('names the field and the cause in %j', (text, reason) => {
  expect(rawReader(events).read(text)).toEqual({ reason: expect.stringContaining(reason) });
});

it('reads a bare CSV line where the stream allows one', () => {
  expect(rawReader(plays).read('1,2,3,"1970-01-01 00:00:01",0,"01234"')).toEqual([
    { event_id: 1, customer_id: 2, track_id: 3, datetime: 1000, ismobile: false, listening_zip_code: '01234' },
  ]);
  expect(rawReader(plays).read('1,2,3')).toEqual({ reason: expect.stringContaining('3 cells, where 6') });
});

it('keeps every digit of an id that is a JSON number', () => {
  expect(rawReader(tweets).read('{"id":1769000000000000001,"created_at":1664523720}')).toMatchObject([
    { id: '1769000000000000001' },
  ]);
});

it('keys a record by its key as text', () => {
  expect(rawKey(events, { id: 7 })).toBe('7');
  expect(rawKey({ ...events, key: undefined }, { id: 7 })).toBeNull();
});

import { expect, it } from 'vitest';
import type { Row } from '../value.ts';
import { domain } from './domain.ts';
import { drive } from './drive.ts';
import { from } from './flow.ts';
import { count } from './measure.ts';
import { at, taxis, trips } from './trips.fixture.ts';

function cityless(enrich = trips.enrich) {
  const flow = from({ ...trips, enrich }).filter((trip) => trip.city === null);
  return drive(domain({ ...taxis, tables: { totals: flow.aggregate({ count: count() }) } }));
}

it('keeps each bad record as a dead letter, and counts the others', () => {
  const mesh = cityless();
  mesh.send(at(0), '{"rider":');
  mesh.send(JSON.stringify(at(1)), at(Date.now() / 1000 + 7200));
  expect(mesh.rows('totals')).toEqual([{ count: 2 }]);
  expect(mesh.deadLetters).toMatchObject([
    { offset: 1, value: '{"rider":' },
    { offset: 3, reason: expect.stringContaining('in the future') },
  ]);
});

it('gives a function null for a field that enrich left out, as the staged topic would', () => {
  const mesh = cityless((raw) => ({ ...raw, city: undefined }) as unknown as Row);
  mesh.send(at(0));
  expect(mesh.rows('totals')).toEqual([{ count: 1 }]);
});

it('makes a dead letter of a record that enrich puts outside the contract, as staging would', () => {
  const mesh = cityless((raw) => ({ ...raw, stops: 0.5 }));
  mesh.send(at(0));
  expect(mesh.rows('totals')).toEqual([]);
  expect(mesh.deadLetters).toMatchObject([{ reason: `stops: 0.5 does not fit the contract's "int"` }]);
});

it('names its tables when asked for another', () => {
  expect(() => cityless().rows('total' as never)).toThrow('taxis has no table total. It has totals.');
});

import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseInstant } from './instant.ts';
import { quickInstant } from './quick-instant.ts';
import { zoneNamed } from './zone.ts';

const upTo = (max: number) => fc.nat(max).map((value) => String(value).padStart(2, '0'));
const year = fc.constantFrom('1900', '1969', '2000', '2023', '2024');
const clock = fc.tuple(upTo(24), upTo(60), upTo(60)).map((parts) => parts.join(':'));
const iso = fc
  .tuple(
    fc.tuple(year, upTo(13), upTo(32)).map((parts) => parts.join('-')),
    fc.constantFrom('T', ' '),
    clock,
    fc.constantFrom('', '.120', '.999999'),
    fc.constantFrom('', 'Z', '+00:00'),
  )
  .map((parts) => parts.join(''));
const twitter = fc
  .tuple(fc.constantFrom('Jan', 'Feb', 'May', 'Jun', 'Dec', 'Xyz'), upTo(32), clock, year)
  .map(([month, day, clock, year]) => `Mon ${month} ${day} ${clock} +0000 ${year}`);

it('gives what the general parser gives, and NaN where that refuses', () => {
  fc.assert(
    fc.property(fc.oneof(iso, twitter), fc.constantFrom('UTC', 'Asia/Seoul', 'Europe/Berlin'), (text, name) => {
      const zone = zoneNamed(name);
      // The space keeps it off the quick way.
      const general = parseInstant(` ${text}`, zone);
      expect(quickInstant(text, zone)).toBe(typeof general === 'number' ? general : NaN);
    }),
    { seed: 3, numRuns: 5000 },
  );
});

import { quote } from '../errors.ts';
import { Refusal } from '../refusal.ts';
import { quickInstant } from './quick-instant.ts';
import type { Zone } from './zone.ts';

/** How to read a date such as 01/02/2024. Without one it is refused, never guessed. */
export type DateOrder = 'day-first' | 'month-first';

/** Every store holds these years, with room for the longest window on either side. */
export const EARLIEST_MS = Date.UTC(1100, 0, 1);
export const LATEST_MS = Date.UTC(9900, 0, 1);

const CLOCK = String.raw`(?:(?:T|,? +)(?:(오전|오후) ?)?(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d{1,9}))?)? ?([AP]M)? ?(Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?)?`;
const YEAR_FIRST = new RegExp(String.raw`^(\d{4})(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d\d?)\.?${CLOCK}$`, 'i');
const YEAR_LAST = new RegExp(String.raw`^(\d\d?)(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{4}|\d\d)${CLOCK}$`, 'i');
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?';
const DAY_AND_NAME = new RegExp(String.raw`^${WEEKDAY}(\d\d?)[ -]([a-z]{3,9})\.?[ -](\d{4})${CLOCK}$`, 'i');
const NAME_AND_DAY = new RegExp(String.raw`^${WEEKDAY}([a-z]{3,9})\.? (\d\d?),? (\d{4})${CLOCK}$`, 'i');
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)(Z|[+-]\d{4})?)?$/;
const TWITTER = /^[A-Z][a-z]{2} ([A-Z][a-z]{2}) (\d\d) (\d\d):(\d\d):(\d\d) ([+-]\d{4}) (\d{4})$/;
const EPOCH = /^-?\d{9,13}(?:\.\d+)?$/;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

type Part = string | undefined;
type Parts = [year: Part, month: Part, day: Part, ...clock: Part[]];

const monthNamed = (name = ''): string => String(MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1);

/** As in POSIX, two digits stand for 1969 to 2068. */
const fullYear = (year = ''): string => (year.length > 2 ? year : (Number(year) < 69 ? '20' : '19') + year);

const tidy = (value: string | number): string =>
  String(value)
    .trim()
    .replaceAll(/[\u00a0\u202f]/g, ' ');

function partsOf(text: string, order: DateOrder | undefined): Parts | Refusal {
  let match = YEAR_FIRST.exec(text);
  if (match) return [match[1], match[2], match[3], ...match.slice(4)];
  if ((match = TWITTER.exec(text))) {
    const [, month, day, hour, minute, second, offset, year] = match;
    return [year, monthNamed(month), day, undefined, hour, minute, second, undefined, undefined, offset];
  }
  if (YEAR_LAST.test(text)) {
    if (order) return partsOf(putYearFirst(text, order), order);
    return new Refusal(`${quote(text)} has its year last, so day and month may be swapped; put the year first`);
  }
  if ((match = DAY_AND_NAME.exec(text))) return [match[3], monthNamed(match[2]), match[1], ...match.slice(4)];
  if ((match = NAME_AND_DAY.exec(text))) return [match[3], monthNamed(match[1]), match[2], ...match.slice(4)];
  if ((match = COMPACT.exec(text))) {
    const [, year, month, day, hour, minute, second, offset] = match;
    return [year, month, day, undefined, hour, minute, second, undefined, undefined, offset];
  }
  if (/^[34]\d{4}[.,]\d+$/.test(text))
    return new Refusal(`${quote(text)} looks like a spreadsheet's count of days; format its column as a date and time`);
  return new Refusal(`${quote(text)} is not a time; write it as 2022-09-30 16:42:01, in ISO 8601 or as epoch seconds`);
}

function offsetMs(text: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(text) ?? [];
  if (Number(hours) > 18 || Number(minutes) > 59) return NaN;
  return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
}

/** NaN for a time that no calendar or clock shows. `Date` alone would roll 30 February over into March. */
function fromParts([y, mo, d, koreanHalf, h, mi, s, fraction, latinHalf, offset]: Parts, zone: Zone): number {
  const [year, month, day, minute, second] = [Number(y), Number(mo), Number(d), Number(mi ?? 0), Number(s ?? 0)];
  const half = koreanHalf ?? latinHalf?.toUpperCase();
  const shown = Number(h ?? 0);
  const hour = half ? (shown % 12) + (half === 'PM' || half === '오후' ? 12 : 0) : shown;
  const dateMs = Date.UTC(year, month - 1, day);
  const dateExists = year >= 100 && month >= 1 && month <= 12 && day >= 1 && dateMs < Date.UTC(year, month, 1);
  if (!dateExists || shown > (half ? 12 : 23) || minute > 59 || second > 59) return NaN;
  const ms = fraction ? Number(fraction.padEnd(3, '0').slice(0, 3)) : 0;
  const localMs = dateMs + ((hour * 60 + minute) * 60 + second) * 1000 + ms;
  return offset ? localMs - offsetMs(offset) : zone.toUtc(localMs);
}

// Seconds reach 1e11 in the year 5138, and milliseconds passed it in 1973.
const fromEpoch = (epoch: number): number => Math.round(Math.abs(epoch) < 1e11 ? epoch * 1000 : epoch);

/** Epoch milliseconds from a time as people and programs write it. */
export function parseInstant(value: string | number, zone: Zone, order?: DateOrder): number | Refusal {
  const quickMs = typeof value === 'string' ? quickInstant(value, zone) : NaN;
  if (quickMs >= EARLIEST_MS && quickMs < LATEST_MS) return quickMs;
  const text = tidy(value);
  const parts = EPOCH.test(text) ? undefined : partsOf(text, order);
  if (parts instanceof Refusal) return parts;
  const ms = parts ? fromParts(parts, zone) : fromEpoch(Number(text));
  if (Number.isNaN(ms)) return new Refusal(`${quote(value)} is a date or time that does not exist`);
  if (ms < EARLIEST_MS || ms >= LATEST_MS) return new Refusal(`${quote(value)} is outside the years 1100 to 9899`);
  return ms;
}

/**
 * What a date whose year comes last shows of its order: the only one that it allows, or `either`. Nothing if the order
 * makes no difference to it, or it is no such date.
 */
export function dateOrderShown(text: string): DateOrder | 'either' | undefined {
  const [, one, two, year = ''] = YEAR_LAST.exec(tidy(text)) ?? [];
  const [first, second] = [Number(one), Number(two)];
  if (!(Math.min(first, second) <= 12 && Math.max(first, second) <= 31)) return undefined;
  if (second > 12) return 'month-first';
  // 22.09.30 may well have its year first.
  if (year.length === 2) return 'either';
  return first > 12 ? 'day-first' : first === second ? undefined : 'either';
}

/** A date whose year comes last, written so that it needs no order. Its clock, and any other text, stay as they are. */
export function putYearFirst(text: string, order: DateOrder): string {
  const [whole, first = '', second = '', year] = YEAR_LAST.exec(tidy(text)) ?? [];
  if (whole === undefined) return text;
  const [day, month] = order === 'day-first' ? [first, second] : [second, first];
  return whole.replace(/^(?:\d+\D+){2}\d+/, `${fullYear(year)}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`);
}

export const toIso = (ms: number): string => new Date(ms).toISOString();

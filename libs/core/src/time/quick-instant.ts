import type { Zone } from './zone.ts';

const ISO = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{3,9})?(?:Z|\+00:00)?$/;
const TWITTER = /^[A-Z][a-z]{2} [A-Z][a-z]{2} \d\d \d\d:\d\d:\d\d \+0000 \d{4}$/;
const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';

function digits(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) value = value * 10 + text.charCodeAt(at) - 0x30;
  return value;
}

let lastDay = { key: NaN, ms: NaN };

function dayMs(year: number, month: number, day: number): number {
  const key = (year * 100 + month) * 100 + day;
  if (key === lastDay.key) return lastDay.ms;
  const ms = Date.UTC(year, month - 1, day);
  const exists = year >= 100 && month >= 1 && month <= 12 && day >= 1 && ms < Date.UTC(year, month, 1);
  return (lastDay = { key, ms: exists ? ms : NaN }).ms;
}

/** Both forms have their clock at the same place. */
function clockMs(text: string): number {
  const hour = digits(text, 11, 13);
  const minute = digits(text, 14, 16);
  const second = digits(text, 17, 19);
  return hour > 23 || minute > 59 || second > 59 ? NaN : ((hour * 60 + minute) * 60 + second) * 1000;
}

/** The forms that programs write, read without cutting the text into parts. NaN for all else. */
export function quickInstant(text: string, zone: Zone): number {
  if (ISO.test(text)) {
    const fractionMs = text.length > 19 && text[19] === '.' ? digits(text, 20, 23) : 0;
    const ms = dayMs(digits(text, 0, 4), digits(text, 5, 7), digits(text, 8, 10)) + clockMs(text) + fractionMs;
    return Number.isNaN(ms) || text.endsWith('Z') || text[text.length - 6] === '+' ? ms : zone.toUtc(ms);
  }
  if (!TWITTER.test(text)) return NaN;
  return dayMs(digits(text, 26, 30), MONTHS.indexOf(text.slice(4, 7)) / 3 + 1, digits(text, 8, 10)) + clockMs(text);
}

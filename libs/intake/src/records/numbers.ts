import { quote, Refusal } from '@kappa-mesh/core';
import type { DecimalMark, Spell } from '../settings.ts';

const SPELLINGS: Record<DecimalMark, RegExp> = {
  comma: /^[+-]?(?:\d+|[1-9]\d{0,2}(?:[. \u00a0\u202f]\d{3})+)(?:,\d+(?:e[+-]?\d+)?)?$/i,
  point: /^[+-]?(?:\d+|[1-9]\d{0,2}(?:[, \u00a0\u202f]\d{3})+)(?:\.\d+(?:e[+-]?\d+)?)?$/i,
};

const plain = (text: string, mark: DecimalMark): string =>
  mark === 'comma' ? text.replaceAll(/[.\s]/g, '').replace(',', '.') : text.replaceAll(/[,\s]/g, '');

/**
 * Makes the function that writes a spreadsheet's number plainly. 1,234 and 1.234 are a thousandfold apart by their
 * mark. They are read by the mark that is given, or that the numbers before them showed, or as the delimiter suggests.
 */
export function numberRewriter(given: DecimalMark | undefined, semicolons: boolean, spell: Spell) {
  let shown: DecimalMark | undefined;
  return (text: string, whole: boolean): string | Refusal => {
    if (/^\d+$/.test(text)) return text;
    const [mark, rival] = (given ? [given] : (['comma', 'point'] as const)).filter((each) =>
      SPELLINGS[each].test(text),
    );
    if (!mark) return given ? new Refusal(`${quote(text)} is not a number with a decimal ${given}`) : text;
    if (rival && plain(text, mark) === plain(text, rival)) return plain(text, mark);
    if (!rival) return plain(text, (shown = mark));
    if (shown) return plain(text, shown);
    if (!semicolons && text.includes('.')) return text;
    if (semicolons && text.includes(',') && !whole) return plain(text, 'comma');
    return new Refusal(
      `${quote(text)} is ${plain(text, 'comma')} with ${spell('decimal', 'comma')}, ` +
        `and ${plain(text, 'point')} with ${spell('decimal', 'point')}; give one`,
    );
  };
}

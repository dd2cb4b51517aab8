import { expect, it } from 'vitest';
import { splitCsvLine } from './csv-line.ts';

it.each([
  ['a, b ,', ['a', 'b', '']],
  ['" a,b ", "say ""hi""" ,""', [' a,b ', 'say "hi"', '']],
  ['1,"Crosby,195', ['1', '"Crosby', '195']],
  ['1,"12" single,2', ['1', '"12" single', '2']],
  ['', ['']],
])('splits %j', (line, cells) => {
  expect(splitCsvLine(line)).toEqual(cells);
});

it('splits by another delimiter', () => {
  expect(splitCsvLine('1,5\t\t"a\tb"', '\t')).toEqual(['1,5', '', 'a\tb']);
});

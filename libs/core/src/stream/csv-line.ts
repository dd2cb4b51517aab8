/** The index of the quote that ends a quoted cell, or -1 where the opening quote has no partner and is mere text. */
function closingQuote(line: string, opening: number, delimiter: string): number {
  let at = line.indexOf('"', opening + 1);
  while (at >= 0 && line[at + 1] === '"') at = line.indexOf('"', at + 2);
  if (at < 0) return -1;
  let next = at + 1;
  while (line[next] === ' ') next++;
  return next === line.length || line[next] === delimiter ? at : -1;
}

/** The cells of one line. Spaces around a cell are dropped, and an unbalanced quote stays as text. */
export function splitCsvLine(line: string, delimiter = ','): string[] {
  const cells: string[] = [];
  for (let start = 0; start <= line.length;) {
    while (line[start] === ' ') start++;
    const closing = line[start] === '"' ? closingQuote(line, start, delimiter) : -1;
    const found = line.indexOf(delimiter, Math.max(start, closing));
    const end = found < 0 ? line.length : found;
    cells.push(closing < 0 ? line.slice(start, end).trim() : line.slice(start + 1, closing).replaceAll('""', '"'));
    start = end + 1;
  }
  return cells;
}

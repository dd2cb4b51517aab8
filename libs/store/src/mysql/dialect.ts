import { isoTime, quoted, type Bind, type Dialect } from '../sql/dialect.ts';

export const mysqlDialect = (database: string): Dialect => ({
  table: (name) => `${quoted(database)}.${quoted(name)}`,
  epochMs: (column) => `(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', ${column}) DIV 1000)`,
  // MariaDB pads sort keys with zeros, so that a text would tie with the same text plus a NUL.
  sortable: (column) => `CAST(${column} AS BINARY)`,
  onConflict: 'ON DUPLICATE KEY UPDATE',
  offered: (column) => `VALUES(${column})`,
  insertIfAbsent: 'INSERT IGNORE INTO',
  holdRows: 'LOCK IN SHARE MODE',
  tableOptions: 'ENGINE = InnoDB ROW_FORMAT = DYNAMIC',
  seeksRanges: true,
});

/** What a backslash means depends on the sql_mode, so text that holds one goes as bytes. */
const text = (value: string): string =>
  value.includes('\\') ? `_utf8mb4 X'${Buffer.from(value).toString('hex')}'` : `'${value.replaceAll("'", "''")}'`;

/** Values go into the statement itself, which lets a whole transaction travel in one packet. */
export const literal: Bind = (type, cell) => {
  if (cell === null) return 'NULL';
  if (typeof cell === 'string') return text(cell);
  if (typeof cell !== 'number') return String(cell);
  if (type === 'time') return `'${isoTime(cell).slice(0, -1)}'`;
  // Without an exponent it would be read as a DECIMAL, which has too few digits.
  return type === 'decimal' ? cell.toExponential() : String(cell);
};

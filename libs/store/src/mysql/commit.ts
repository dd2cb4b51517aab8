import { chunks } from '../chunks.ts';
import type { Change, Commit, VersionLayout } from '../port.ts';
import { retrying } from '../patience.ts';
import type { Books } from '../sql/books.ts';
import { names } from '../sql/dialect.ts';
import type { Upsert } from '../sql/upsert.ts';
import { literal } from './dialect.ts';
import { codeOf, isMissingTable } from './errors.ts';
import type { Session } from './session.ts';
import { upsertRows } from './tables.ts';

const PACKET_CHARACTERS = 500_000;

/** Fails unless the last statement changed one row, and so keeps the server from running the rest of the packet. */
const CHECK_MOVED = 'SET @moved = (SELECT 1 UNION ALL SELECT 2 FROM DUAL WHERE ROW_COUNT() <> 1)';
const NOT_MOVED = 'ER_SUBQUERY_NO_1_ROW';

const length = (text: string): number => text.length;

function* inserts({ table, columns, rows, onConflict }: Upsert): Generator<string> {
  const tuples = rows
    .values()
    .map((row) => `(${columns.map(({ type }, at) => literal(type, row[at] ?? null)).join()})`);
  for (const some of chunks(tuples, PACKET_CHARACTERS, length)) {
    yield `INSERT INTO ${table} (${names(columns)}) VALUES ${some.join()} ${onConflict}`;
  }
}

function* transaction(books: Books, version: VersionLayout, change: Change): Generator<string> {
  yield 'START TRANSACTION';
  // Position first: an instance that stalled through a rebalance still believes it owns this partition.
  for (const move of books.advance(version, change)) yield `${move(literal)};${CHECK_MOVED}`;
  yield* inserts(books.saveState(version, change));
  for (const [at, table] of version.tables.entries()) {
    yield* inserts(upsertRows(books.dialect, table, change.deltas[at] ?? []));
  }
  yield 'COMMIT';
}

/** All but a large commit is one round trip, so no lock is held while the network or this process is slow. */
export function commit(session: Session, books: Books, version: VersionLayout, change: Change): Promise<Commit> {
  // A deadlock's victim is rolled back whole by the server.
  return retrying<Commit>(
    (error) => codeOf(error) === 'ER_LOCK_DEADLOCK',
    async () => {
      try {
        for (const packet of chunks(transaction(books, version, change), PACKET_CHARACTERS, length)) {
          await session.run(packet.join(';'));
        }
        return { kind: 'committed' };
      } catch (error) {
        if (codeOf(error) !== NOT_MOVED && !isMissingTable(error)) throw error;
        await session.run('ROLLBACK');
        return { kind: 'overtaken' };
      }
    },
  );
}

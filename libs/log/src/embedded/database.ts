import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { DatabaseSync, type SQLInputValue, type StatementSync } from 'node:sqlite';
import { setTimeout as sleep } from 'node:timers/promises';
import { explain, SetupError } from '@kappa-mesh/core/errors';

export const IN_MEMORY = ':memory:';

const FORMAT = 1;
const LOCK_WAIT_MS = 10_000;
const SQLITE = { busy: 5, readOnly: 8, ioError: 10, full: 13, cannotOpen: 14, notADatabase: 26 };

const SCHEMA = `
  CREATE TABLE topics (number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, id TEXT NOT NULL, kind TEXT NOT NULL, next INTEGER NOT NULL);
  CREATE TABLE chunks (topic INTEGER NOT NULL, next INTEGER NOT NULL, count INTEGER NOT NULL, at_ms INTEGER NOT NULL, key BLOB, expires_ms INTEGER, bytes BLOB NOT NULL);
  CREATE UNIQUE INDEX chunks_by_offset ON chunks (topic, next);
  CREATE UNIQUE INDEX chunks_by_key ON chunks (topic, key) WHERE key IS NOT NULL;
  CREATE INDEX chunks_by_expiry ON chunks (expires_ms) WHERE expires_ms IS NOT NULL;
  CREATE TABLE checkpoints (group_name TEXT, topic TEXT, next INTEGER NOT NULL, note TEXT NOT NULL, PRIMARY KEY (group_name, topic)) WITHOUT ROWID;
  CREATE TABLE writers (name TEXT PRIMARY KEY, revision INTEGER NOT NULL) WITHOUT ROWID;
  PRAGMA user_version = ${FORMAT};`;

const codeOf = (error: unknown): number =>
  error instanceof Error && 'errcode' in error ? Number(error.errcode) & 0xff : 0;

/** One process's connection to a file that many share. It waits for locks without blocking the event loop. */
export class Database {
  readonly #file: string;
  readonly #statements = new Map<string, StatementSync>();
  #connection: DatabaseSync | undefined;
  #writes: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(file: string) {
    this.#file = file;
  }

  /** `work` sees one snapshot. */
  read<T>(work: () => T): Promise<T> {
    return this.#patiently(() => transact(this.#open(), 'DEFERRED', work));
  }

  /** All or nothing, durable once it resolves, and in the order of the calls. */
  write<T>(work: () => T): Promise<T> {
    const done = this.#writes.then(() => this.#patiently(() => transact(this.#open(), 'IMMEDIATE', work)));
    this.#writes = done.catch(() => undefined);
    return done;
  }

  run(sql: string, ...values: SQLInputValue[]): void {
    this.#prepare(sql).run(...values);
  }

  rows<Row extends unknown[]>(sql: string, ...values: SQLInputValue[]): IteratorObject<Row> {
    return this.#prepare(sql).iterate(...values) as IteratorObject<unknown> as IteratorObject<Row>;
  }

  async close(): Promise<void> {
    await this.#writes;
    this.#closed = true;
    this.#connection?.close();
    this.#connection = undefined;
  }

  #prepare(sql: string): StatementSync {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#open().prepare(sql);
      statement.setReturnArrays(true);
      this.#statements.set(sql, statement);
    }
    return statement;
  }

  #open(): DatabaseSync {
    if (this.#closed) throw new Error(`The log in ${this.#file} is closed.`);
    return (this.#connection ??= connect(this.#file));
  }

  async #patiently<T>(work: () => T): Promise<T> {
    const deadline = performance.now() + LOCK_WAIT_MS;
    for (;;) {
      try {
        return work();
      } catch (error) {
        if (codeOf(error) !== SQLITE.busy || performance.now() > deadline) throw translate(error, this.#file);
        await sleep(1);
      }
    }
  }
}

function transact<T>(connection: DatabaseSync, mode: 'DEFERRED' | 'IMMEDIATE', work: () => T): T {
  connection.exec(`BEGIN ${mode}`);
  try {
    const result = work();
    connection.exec('COMMIT');
    return result;
  } finally {
    if (connection.isTransaction) connection.exec('ROLLBACK');
  }
}

function connect(file: string): DatabaseSync {
  if (file !== IN_MEMORY) mkdirSync(dirname(file), { recursive: true });
  const connection = new DatabaseSync(file);
  const format = () => Number(connection.prepare('PRAGMA user_version').get()?.user_version);
  try {
    if (format() > FORMAT) {
      throw new SetupError(
        `The log in ${file} has format ${format()}, and this version reads format ${FORMAT}. Upgrade kappa-mesh.`,
      );
    }
    // In WAL mode, anything below FULL lets a power cut take back a commit.
    connection.exec(`
      PRAGMA page_size = 8192; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
      PRAGMA journal_size_limit = ${64 * 1024 * 1024}`);
    if (format() === 0) {
      transact(connection, 'IMMEDIATE', () => {
        if (format() === 0) connection.exec(SCHEMA);
      });
    }
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

function translate(cause: unknown, file: string): unknown {
  switch (codeOf(cause)) {
    case SQLITE.busy:
      return new Error(`Another process has kept the log in ${file} locked for ${LOCK_WAIT_MS / 1000} s.`, { cause });
    case SQLITE.full:
      return new Error(`The disk that holds ${file} is full. Nothing acknowledged is lost; free some space.`, {
        cause,
      });
    case SQLITE.ioError:
      return new Error(`The disk that holds ${file} is full or failing (${explain(cause)}). Check it.`, { cause });
    case SQLITE.readOnly:
    case SQLITE.cannotOpen:
    case SQLITE.notADatabase:
      return new SetupError(`${file} cannot serve as the log: ${explain(cause)}. Check its path and permissions.`, {
        cause,
      });
    default:
      return cause;
  }
}

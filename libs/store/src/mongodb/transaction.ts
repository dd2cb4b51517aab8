import type { ClientSession, Db, MongoClient, UUID } from 'mongodb';
import { REPLY_MS, retrying, within } from '../patience.ts';
import { isConflict } from './errors.ts';

const LOOK_EVERY_MS = 500;
const ABANDONED_MS = 3000;

interface IdleTransaction {
  lsid: { id: UUID };
  transaction: { parameters: { txnNumber: unknown }; timeActiveMicros: unknown };
}

/**
 * The server keeps the transaction of a client that died or froze for a minute or more, and its rows with it. This
 * aborts those of the mesh's own that stand still, which is always safe: their owner, if it lives, tries again.
 */
class Sweeper {
  readonly #client: MongoClient;
  #lookedMs = performance.now();
  #stillSinceMs = new Map<string, number>();

  constructor(client: MongoClient) {
    this.#client = client;
  }

  async sweep(): Promise<void> {
    const nowMs = performance.now();
    if (nowMs - this.#lookedMs < LOOK_EVERY_MS) return;
    this.#lookedMs = nowMs;
    const admin = this.#client.db('admin');
    const own = { type: 'idleSession', appName: this.#client.options.appName, transaction: { $exists: true } };
    const idle = await admin
      .aggregate<IdleTransaction>([{ $currentOp: { idleSessions: true } }, { $match: own }])
      .toArray();
    const before = this.#stillSinceMs;
    this.#stillSinceMs = new Map();
    for (const { lsid, transaction } of idle) {
      const progress = [lsid.id, transaction.parameters.txnNumber, transaction.timeActiveMicros].join();
      const sinceMs = before.get(progress) ?? nowMs;
      this.#stillSinceMs.set(progress, sinceMs);
      if (nowMs - sinceMs >= ABANDONED_MS) await admin.command({ killSessions: [{ id: lsid.id }] });
    }
  }
}

/** The driver's `withTransaction` would go on for two minutes. This repeats only what the server turned down. */
export function transact<T>({ client }: Db, work: (session: ClientSession) => Promise<T>): Promise<T> {
  const sweeper = new Sweeper(client);
  return retrying(isConflict, async () => {
    // Where the server allows no sweeping, its own limit applies.
    await sweeper.sweep().catch(() => undefined);
    const session = client.startSession();
    try {
      session.startTransaction({ readConcern: { level: 'snapshot' } });
      const result = await work(session);
      await within(REPLY_MS, session.commitTransaction());
      return result;
    } finally {
      // Aborts what is still open. A frozen server must not be waited for a second time.
      void session.endSession().catch(() => undefined);
    }
  });
}

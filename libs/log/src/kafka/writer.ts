import { explain, SetupError } from '@kappa-mesh/core/errors';
import { type Checkpoint, InDoubt, type Output, type Writer, type WriterSpec } from '../port.ts';
import { allOrThrow } from './appender.ts';
import type { Cluster } from './cluster.ts';
import { CODE, isRefusal } from './errors.ts';
import type { Call } from './kafkajs.ts';
import { lastTransaction, outcomeOf, stableCheckpoint } from './lost-markers.ts';
import { addOffsetsToTxn, addPartitionsToTxn, endTxn, initProducerId, txnOffsetCommit } from './requests.ts';
import { retry, USUAL_PATIENCE } from './retry.ts';
import { produce } from './wire/produce.ts';
import { seal, writeBatches } from './wire/write-batches.ts';

/** How long a writer that died with no successor holds up its output's readers, until the broker's next sweep. */
const TRANSACTION_TIMEOUT_MS = 10_000;

/**
 * A request that got no answer may yet arrive, and would then act on the next transaction: commit it half written, or
 * set its checkpoint back. So the writer is spent instead, and its successor's epoch shuts the straggler out.
 */
const ONLY_IF_ANSWERED = { ...USUAL_PATIENCE, unreachableMs: 0 };

export const transactionalIdOf = ({ group, topic, partition, lane }: WriterSpec): string =>
  [group, topic, partition, ...(lane ? [lane] : [])].join(':');

export async function openWriter(cluster: Cluster, spec: WriterSpec): Promise<Writer> {
  const { group: groupId, topic, partition } = spec;
  const transactionalId = transactionalIdOf(spec);

  const last = await lastTransaction(cluster, transactionalId);
  // Fence first: until then, an earlier writer can still move the checkpoint.
  const init = initProducerId({ transactionalId, transactionTimeout: TRANSACTION_TIMEOUT_MS });
  const { producerId, producerEpoch } = await retry(() => cluster.toCoordinator('transaction', transactionalId, init));

  const producer = { transactionalId, producerId, producerEpoch };
  const sequences = new Map<string, number>();
  let state: 'ready' | 'fenced' | 'spent' = 'ready';

  const coordinate = (call: Call<unknown>) =>
    retry(() => cluster.toCoordinator('transaction', transactionalId, call), ONLY_IF_ANSWERED);

  const inherited = await stableCheckpoint(cluster, spec, { producer, outcome: outcomeOf(last, producer), coordinate });

  async function enlist(outputs: readonly Output[]): Promise<void> {
    const topics = [...Map.groupBy(outputs, (output) => output.topic)].map(([name, own]) => ({
      topic: name,
      partitions: [...new Set(own.map((output) => output.partition))],
    }));
    if (topics.length > 0) await coordinate(addPartitionsToTxn({ ...producer, topics }));
  }

  async function write(key: string, outputs: readonly Output[]): Promise<void> {
    const [target] = outputs;
    if (!target) return;
    for (const batch of writeBatches(outputs.map(({ records }) => records))) {
      sequences.set(key, seal(batch, producer, sequences.get(key) ?? 0, Date.now()));
      const call = produce(transactionalId, target.topic, target.partition, batch);
      await retry(() => cluster.toLeader(target.topic, target.partition, call));
    }
  }

  async function store({ offset, note }: Checkpoint): Promise<void> {
    await coordinate(addOffsetsToTxn({ ...producer, groupId }));
    const topics = [{ topic, partitions: [{ partition, offset, metadata: note }] }];
    const call = txnOffsetCommit({ ...producer, groupId, topics });
    await retry(() => cluster.toCoordinator('group', groupId, call), ONLY_IF_ANSWERED);
  }

  function end(): Promise<unknown> {
    const call = endTxn({ ...producer, transactionResult: true });
    let attempts = 0;
    return retry(() => {
      attempts++;
      return cluster.toCoordinator('transaction', transactionalId, call);
    }, ONLY_IF_ANSWERED).catch((cause: unknown) => {
      // A fence says nothing of an earlier attempt, and a broker may answer UNKNOWN to a commit that races with one.
      if (cause instanceof SetupError || (attempts === 1 && isRefusal(cause, CODE.producerFenced))) throw cause;
      throw new InDoubt(`A commit of ${transactionalId} is in doubt. ${explain(cause)}`, { cause });
    });
  }

  return {
    checkpoint: inherited,
    async commit(outputs, checkpoint) {
      if (state === 'fenced') return 'fenced';
      if (state === 'spent') throw new Error(`Writer ${transactionalId} is busy, closed or has failed. Open another.`);
      state = 'spent';
      const filled = outputs.filter(({ records }) => records.count > 0);
      const targets = Map.groupBy(filled, (output) => `${output.topic}:${output.partition}`);
      try {
        await enlist(filled);
        await allOrThrow([store(checkpoint), ...[...targets].map(([key, own]) => write(key, own))]);
        await end();
      } catch (error) {
        if (!isRefusal(error, CODE.producerFenced)) throw error;
        return (state = 'fenced');
      }
      state = 'ready';
      return 'committed';
    },
    // No abort: it could overtake a batch that is still on its way. The next writer or the timeout aborts with a new epoch.
    close() {
      state = 'spent';
      return Promise.resolve();
    },
  };
}

/**
 * A coordinator ends a transaction by writing a marker to each of its partitions. Kafka 4.4 takes a partition that has no
 * leader just then, as in a restart, for a deleted one, and records the transaction as ended without that marker. No
 * timeout mends this: the checkpoint stays unstable, and readers stop at the transaction's first record. Any later marker
 * of the same producer does, so the next writer runs an empty transaction there and ends it the same way.
 */
import { SetupError } from '@kappa-mesh/core/errors';
import type { Checkpoint, WriterSpec } from '../port.ts';
import type { Cluster } from './cluster.ts';
import { CODE, isRefusal } from './errors.ts';
import type { Call } from './kafkajs.ts';
import { addOffsetsToTxn, addPartitionsToTxn, allTopics, endTxn, type Producer } from './requests.ts';
import { retry } from './retry.ts';
import { openPartitions, type TopicPartitions } from './wire/describe-producers.ts';
import { describeTransaction, type TransactionState } from './wire/describe-transaction.ts';
import { addressOf } from './wire/metadata.ts';
import { offsetFetch } from './wire/offset-fetch.ts';

/** How long a checkpoint may stay unstable after the fence, before we suspect a lost marker. */
const UNSTABLE_MS = 500;

type Outcome = 'commit' | 'abort';

/** A writer that has just fenced its predecessor, and how that one's last transaction ended. */
interface Successor {
  producer: Producer;
  outcome: Outcome | undefined;
  coordinate: (call: Call<unknown>) => Promise<unknown>;
}

/** To be asked before fencing, which erases the answer. Brokers that are too old to say lose no markers this way. */
export const lastTransaction = (cluster: Cluster, transactionalId: string): Promise<TransactionState | undefined> =>
  retry(() => cluster.toCoordinator('transaction', transactionalId, describeTransaction(transactionalId))).catch(
    (error: unknown) => {
      if (error instanceof SetupError) return undefined;
      throw error;
    },
  );

/** Known only if nothing came between the question and the fence, which takes one epoch. */
export function outcomeOf(last: TransactionState | undefined, fence: Producer): Outcome | undefined {
  if (last?.producerId !== fence.producerId) return undefined;
  const epochs = fence.producerEpoch - last.producerEpoch;
  if (epochs === 1 && last.state.endsWith('Commit')) return 'commit';
  if (epochs === 1 && last.state.endsWith('Abort')) return 'abort';
  return undefined;
}

async function leftOpen(cluster: Cluster, producerId: string): Promise<TopicPartitions[]> {
  const { brokers, topicMetadata } = await cluster.toAny(allTopics());
  const asked = brokers.map(async ({ nodeId, host, port }) => {
    const led = topicMetadata
      .filter(({ isInternal }) => !isInternal)
      .map(({ topic, partitionMetadata }) => ({
        topic,
        partitions: partitionMetadata.filter(({ leader }) => leader === nodeId).map(({ partitionId }) => partitionId),
      }))
      .filter(({ partitions }) => partitions.length > 0);
    return led.length > 0 ? cluster.pool.send(addressOf(host, port), openPartitions(producerId, led)) : [];
  });
  const byTopic = Map.groupBy((await Promise.all(asked)).flat(), ({ topic }) => topic);
  return [...byTopic].map(([topic, found]) => ({ topic, partitions: found.flatMap(({ partitions }) => partitions) }));
}

/** Harmless if no marker was lost. */
async function writeLostMarkers(cluster: Cluster, groupId: string, { producer, outcome, coordinate }: Successor) {
  const topics = await retry(() => leftOpen(cluster, producer.producerId));
  if (topics.length > 0) await coordinate(addPartitionsToTxn({ ...producer, topics }));
  await coordinate(addOffsetsToTxn({ ...producer, groupId }));
  await coordinate(endTxn({ ...producer, transactionResult: outcome === 'commit' }));
}

function adviseIfHanging(cause: unknown): never {
  if (!isRefusal(cause, CODE.unstableOffsets)) throw cause;
  const remedy = 'If this lasts, the brokers have left a transaction hanging: run kafka-transactions.sh find-hanging.';
  throw new Error(`${cause.message} ${remedy}`, { cause });
}

/** The checkpoint, once no transaction can move it. */
export function stableCheckpoint(
  cluster: Cluster,
  { group, topic, partition }: WriterSpec,
  successor: Successor,
): Promise<Checkpoint | undefined> {
  const stable = offsetFetch(group, topic, [partition], true);
  const sinceMs = performance.now();
  let mayMend = successor.outcome !== undefined;
  return retry(async () => {
    try {
      return (await cluster.toCoordinator('group', group, stable)).get(partition);
    } catch (error) {
      if (mayMend && isRefusal(error, CODE.unstableOffsets) && performance.now() - sinceMs > UNSTABLE_MS) {
        await writeLostMarkers(cluster, group, successor);
        mayMend = false;
      }
      throw error;
    }
  }).catch(adviseIfHanging);
}

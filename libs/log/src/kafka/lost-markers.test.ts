import { type Server, startKafka } from '@kappa-mesh/servers';
import { freshPrefix, servers } from '@kappa-mesh/testing/servers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { closedAfterTest, freshTopic, output, valuesIn } from '../log.contract.ts';
import type { Output, WriterSpec } from '../port.ts';
import { Cluster } from './cluster.ts';
import type { Call } from './kafkajs.ts';
import { kafkaLog } from './log.ts';
import { outcomeOf } from './lost-markers.ts';
import { addPartitionsToTxn, endTxn, initProducerId, txnOffsetCommit } from './requests.ts';
import { retry } from './retry.ts';
import { produce } from './wire/produce.ts';
import { seal, writeBatches } from './wire/write-batches.ts';
import { transactionalIdOf } from './writer.ts';

describe.skipIf(!servers)('a transaction that ended without all of its markers', () => {
  let kafka: Server;
  const options = () => ({ brokers: [kafka.url], clientId: 'test' });

  // Without this check, a transaction can write where its coordinator will send no marker.
  beforeAll(async () => {
    kafka = await startKafka({ properties: { 'transaction.partition.verification.enable': 'false' } });
  });
  afterAll(() => kafka.stop());

  /** Moves the checkpoint to 2. Only the first output gets its marker. */
  async function endBadly(spec: WriterSpec, outputs: [Output, ...Output[]], transactionResult: boolean) {
    const cluster = new Cluster(options());
    onTestFinished(() => cluster.pool.close());
    const transactionalId = transactionalIdOf(spec);
    const coordinate = <T>(call: Call<T>) => retry(() => cluster.toCoordinator('transaction', transactionalId, call));
    const fence = await coordinate(initProducerId({ transactionalId, transactionTimeout: 10_000 }));
    const producer = { ...fence, transactionalId };
    await coordinate(addPartitionsToTxn({ ...producer, topics: [{ topic: outputs[0].topic, partitions: [0] }] }));
    for (const { topic, partition, records } of outputs) {
      for (const batch of writeBatches([records])) {
        seal(batch, producer, 0, Date.now());
        await retry(() => cluster.toLeader(topic, partition, produce(transactionalId, topic, partition, batch)));
      }
    }
    const topics = [{ topic: spec.topic, partitions: [{ partition: 0, offset: 2, metadata: '' }] }];
    await cluster.toCoordinator('group', spec.group, txnOffsetCommit({ ...producer, groupId: spec.group, topics }));
    await coordinate(endTxn({ ...producer, transactionResult }));
  }

  it.each([
    { outcome: 'commit', offset: 2, kept: ['in doubt'] },
    { outcome: 'abort', offset: 1, kept: [] },
  ])('is finished by the next writer as the $outcome that it was', async ({ outcome, offset, kept }) => {
    const log = closedAfterTest(kafkaLog(options()));
    const spec = { group: freshPrefix(), topic: await freshTopic(log), partition: 0 };
    const [marked, unmarked] = [await freshTopic(log), await freshTopic(log, { partitions: 2 })];
    await (await log.writer(spec)).commit([], { offset: 1, note: '' });
    await endBadly(spec, [output(marked, ['in doubt']), output(unmarked, ['in doubt'], 1)], outcome === 'commit');

    const writer = await log.writer(spec);
    expect(writer.checkpoint?.offset).toBe(offset);
    await log.append([output(unmarked, ['behind it'], 1)]);
    await expect.poll(() => valuesIn(log, unmarked, { partition: 1 })).toEqual([...kept, 'behind it']);
    expect(await writer.commit([output(marked, ['next'])], { offset: 3, note: '' })).toBe('committed');
    await expect.poll(() => valuesIn(log, marked)).toEqual([...kept, 'next']);
  });
});

it.each([
  ['PrepareCommit', '7', 4, 'commit'],
  ['CompleteAbort', '7', 4, 'abort'],
  ['CompleteCommit', '7', 3, undefined],
  ['CompleteCommit', '6', 4, undefined],
  ['Ongoing', '7', 4, undefined],
  ['Empty', '7', 4, undefined],
])(
  'takes %s of producer %s, epoch %i, before a fence at 7 and 5, for %s',
  (state, producerId, producerEpoch, outcome) => {
    const fence = { transactionalId: 'id', producerId: '7', producerEpoch: 5 };
    expect(outcomeOf({ state, producerId, producerEpoch }, fence)).toBe(outcome);
  },
);

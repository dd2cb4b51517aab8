import { setTimeout as pause } from 'node:timers/promises';
import { openHome } from './home.ts';
import { brokerPorts, countBrokers, type KafkaOptions, launchBroker } from './kafka.ts';
import type { Server } from './server.ts';

export interface KafkaCluster extends Pick<Server, 'url' | 'kill' | 'start' | 'stop'> {
  /** Node ids count from 1, so a partition's leader is `brokers[leader - 1]`. Any one of them may be down. */
  brokers: Server[];
}

/** Three throw-away brokers. Internal topics have three replicas, and a write needs two. */
export async function startKafkaCluster(
  options: Pick<KafkaOptions, 'properties' | 'onProgress'> = {},
): Promise<KafkaCluster> {
  const nodes = await Promise.all([1, 2, 3].map(() => openHome(options, [...brokerPorts])));
  const launches = nodes.map((home) => launchBroker(home, { ...options, nodes }));
  const results = await Promise.allSettled(launches);
  const brokers = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  const onAll = (action: 'kill' | 'start' | 'stop') => async (): Promise<void> => {
    await Promise.all(brokers.map((broker) => broker[action]()));
  };
  try {
    await Promise.all(launches);
    await Promise.all(brokers.map((broker) => untilItKnows(broker, nodes.length)));
  } catch (error) {
    await onAll('stop')();
    throw error;
  }
  const url = brokers.map((broker) => broker.url).join();
  return { url, brokers, kill: onAll('kill'), start: onAll('start'), stop: onAll('stop') };
}

// A client that met a broker too early would size its replication for a smaller cluster.
async function untilItKnows({ port }: Server, size: number): Promise<void> {
  const signal = AbortSignal.timeout(60_000);
  while ((await countBrokers(port)) < size) await pause(50, undefined, { signal });
}

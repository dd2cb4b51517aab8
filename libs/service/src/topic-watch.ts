import type { Log, TopicInfo } from '@kappa-mesh/log';
import { remembered } from './waiting.ts';

/** How stale a topic's identity may be when a batch of it is committed. Deleting, making and refilling one takes longer. */
export const IDENTITY_AGE_MS = 1000;

/** A topic's description, no older than the caller says. Throws if there is no such topic. */
export function topicWatch(log: Log, topic: string): (maxAgeMs: number) => Promise<TopicInfo> {
  return remembered(async () => {
    const info = await log.describe(topic);
    if (info) return info;
    throw new Error(`The topic ${topic} does not exist yet. Is staging running?`);
  });
}

import { type AnyStream, deadTopic, stagedTopic } from '@kappa-mesh/core';
import type { TopicSpec } from '@kappa-mesh/log';
import type { Settings } from './settings.ts';

const DEFAULT_PARTITIONS = 4;

export interface StreamTopics {
  raw: string;
  staged: string;
  dead: string;
  /** Staging's consumer group. */
  group: string;
}

export function streamTopics(prefix: string, { name, topic }: Pick<AnyStream, 'name' | 'topic'>): StreamTopics {
  const raw = prefix + topic;
  return { raw, staged: stagedTopic(raw), dead: deadTopic(raw), group: `${prefix}mesh.staging.${name}` };
}

/** Fluentd and Logstash send no key, so a stream with per-key state gets one partition unless the user says otherwise. */
export const rawTopicSpec = ({ prefix, partitions }: Settings, stream: AnyStream): TopicSpec => ({
  name: prefix + stream.topic,
  partitions: partitions ?? (stream.keyed ? 1 : DEFAULT_PARTITIONS),
  kind: 'raw',
});

export const versionGroup = (prefix: string, domain: string, version: string): string =>
  `${prefix}mesh.${domain}.${version}`;
export const publicationGroup = (prefix: string, domain: string, topic: string): string =>
  `${prefix}mesh.${domain}.publish.${topic}`;

/** The subject of a topic's values in the schema registry. */
export const subjectOf = (topic: string): string => `${topic}-value`;

import { kafkajs, type Call } from '../kafkajs.ts';
import { NO_TAGS, readStructures, skipTags } from './flexible.ts';

export interface TopicPartitions {
  topic: string;
  partitions: number[];
}

/** Those of one leader's partitions in which a producer's transaction is open. Refused ones are left out. */
export function openPartitions(producerId: string, topics: readonly TopicPartitions[]): Call<TopicPartitions[]> {
  function encode() {
    const request = new (kafkajs('protocol/encoder'))().writeUVarInt(NO_TAGS).writeUVarInt(topics.length + 1);
    for (const { topic, partitions } of topics) {
      request.writeUVarIntString(topic).writeUVarInt(partitions.length + 1);
      for (const partition of partitions) request.writeInt32(partition);
      request.writeUVarInt(NO_TAGS);
    }
    return request.writeUVarInt(NO_TAGS);
  }

  function decode(bytes: Buffer): TopicPartitions[] {
    const reply = new (kafkajs('protocol/decoder'))(bytes);
    const isOursAndOpen = () => {
      const ours = String(reply.readInt64()) === producerId;
      reply.forward(4 + 4 + 8 + 4); // epoch, last sequence, last time, coordinator's epoch
      const transactionStart = Number(reply.readInt64());
      return ours && transactionStart >= 0;
    };
    const partitionIfOpen = () => {
      const partition = reply.readInt32();
      reply.forward(2); // error code
      reply.readUVarIntString(); // error message
      return readStructures(reply, isOursAndOpen).includes(true) ? [partition] : [];
    };
    skipTags(reply);
    reply.forward(4); // throttle time
    return readStructures(reply, () => ({
      topic: reply.readUVarIntString() ?? '',
      partitions: readStructures(reply, partitionIfOpen).flat(),
    })).filter(({ partitions }) => partitions.length > 0);
  }

  return {
    request: { apiKey: 61, apiVersion: 0, apiName: 'DescribeProducers', encode },
    response: { decode, parse: (reply: TopicPartitions[]) => reply },
    purpose: 'list the open transactions of its partitions',
  };
}

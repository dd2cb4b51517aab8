/** How far one version of a domain has read one partition. All but `topicId` is a pure function of the staged log. */
export interface Position {
  /** The next offset to read. */
  offset: number;
  /** Tells the topic from an earlier one of the same name. */
  topicId: string;
  streamTimeMs: number | null;
  /** The latest arrival among the records read. */
  arrivedMs: number | null;
  /** Records read, those among them that were late in some table, and those that were not of the contract. */
  records: number;
  late: number;
  foreign: number;
}

export const startPosition = (topicId: string): Position => ({
  offset: 0,
  topicId,
  streamTimeMs: null,
  arrivedMs: null,
  records: 0,
  late: 0,
  foreign: 0,
});

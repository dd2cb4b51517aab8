export const limits = {
  /** One raw record. Kafka's default limit on a batch is 1 MiB, and a dead letter must hold the record and its reason. */
  recordBytes: 1_000_000,
  /** One HTTP body. */
  bodyBytes: 32 * 1024 * 1024,
  /** Arrays and objects inside one another, in one record. */
  nesting: 64,
  /** A text field that rows may be grouped by, in UTF-16 units. */
  keyLength: 255,
  /** The path and query of a request. */
  queryBytes: 8 * 1024,
  /** Rows in one reply. */
  pageRows: 10_000,
  /** The magnitude of a whole number in a record; Avro libraries for JavaScript mangle larger ones. */
  wholeNumber: 2 ** 52 - 1,
  /** How far past its arrival an event may be dated. */
  futureMs: 3_600_000,
} as const;

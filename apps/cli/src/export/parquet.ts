import type { Row, Value, ValueType } from '@kappa-mesh/core';
import type { FieldView } from '@kappa-mesh/service/api';
import { ByteWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';

/** A row group is in memory whole, so it ends at whichever comes first. */
const GROUP_ROWS = 50_000;
const GROUP_CHARACTERS = 16_000_000;

const TYPES: Record<ValueType, Omit<SchemaElement, 'name'>> = {
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  integer: { type: 'INT64' },
  decimal: { type: 'DOUBLE' },
  boolean: { type: 'BOOLEAN' },
  time: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
};

function toCell(type: ValueType, value: Value): Value | bigint {
  if (value === null) return null;
  if (type === 'time') return BigInt(Date.parse(String(value)));
  return type === 'integer' ? BigInt(value) : value;
}

async function* rowGroups(rows: AsyncIterable<Row>): AsyncGenerator<Row[]> {
  let group: Row[] = [];
  let characters = 0;
  for await (const row of rows) {
    group.push(row);
    for (const value of Object.values(row)) if (typeof value === 'string') characters += value.length;
    if (group.length < GROUP_ROWS && characters < GROUP_CHARACTERS) continue;
    yield group;
    [group, characters] = [[], 0];
  }
  if (group.length > 0) yield group;
}

/** A Parquet file of rows as the gateway gives them, a row group at a time. */
export async function* toParquet(
  fields: FieldView[],
  rows: AsyncIterable<Row>,
  metadata: Record<string, string>,
): AsyncGenerator<Uint8Array> {
  const columns = fields.map(({ name, type, nullable }): SchemaElement => ({
    name,
    ...TYPES[type],
    repetition_type: nullable ? 'OPTIONAL' : 'REQUIRED',
  }));
  const bytes = new ByteWriter();
  const file = new ParquetWriter({
    writer: bytes,
    schema: [{ name: 'row', num_children: columns.length }, ...columns],
    kvMetadata: Object.entries(metadata).map(([key, value]) => ({ key, value })),
  });
  function drain(): Uint8Array {
    const written = bytes.getBytes().slice();
    bytes.index = 0;
    return written;
  }
  for await (const group of rowGroups(rows)) {
    const columnData = fields.map(({ name, type }) => ({
      name,
      data: group.map((row) => toCell(type, row[name] ?? null)),
    }));
    await file.write({ columnData, rowGroupSize: group.length });
    yield drain();
  }
  await file.finish();
  yield drain();
}

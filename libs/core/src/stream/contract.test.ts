import { expect, it } from 'vitest';
import { tripSchema } from '../table/trips.fixture.ts';
import { type AvroType, contract } from './contract.ts';

const withField = (type: AvroType) =>
  contract({ ...tripSchema, fields: [{ name: 'extra', type, doc: 'More.' }, ...tripSchema.fields] });

it.each<[AvroType, string, boolean]>([
  ['string', 'text', false],
  ['int', 'integer', false],
  [{ type: 'long' }, 'integer', false],
  [['null', 'double'], 'decimal', true],
  [['boolean', 'null'], 'boolean', true],
  [['null', { type: 'long', logicalType: 'timestamp-millis' }], 'time', true],
])('takes %j for %s', (avro, type, nullable) => {
  expect(withField(avro).fields[0]).toEqual({ name: 'extra', type, nullable, doc: 'More.' });
});

it.each<[AvroType]>([
  ['float'],
  ['bytes'],
  ['null'],
  ['constructor'],
  [['string', 'long']],
  [['null', 'string', 'long']],
  [{ type: 'array' }],
  [{ type: 'long', logicalType: 'timestamp-micros' }],
])('refuses %j, naming the field and the types that would do', (avro) => {
  expect(() => withField(avro)).toThrow(/The field extra of the contract Trip .* Use string, int, long/);
});

it.each(['arrived_at', 'raw_offset'])('refuses a contract without %s', (name) => {
  const fields = tripSchema.fields.filter((field) => field.name !== name);
  expect(() => contract({ ...tripSchema, fields })).toThrow(`lacks the field ${name}`);
});

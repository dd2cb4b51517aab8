import { quote, SetupError } from '../errors.ts';
import { Refusal } from '../refusal.ts';
import { fitsType, type Row, type ValueType } from '../value.ts';

export type AvroType = string | { type: string; logicalType?: string } | AvroType[];

export interface AvroSchema {
  type: 'record';
  name: string;
  namespace?: string;
  doc?: string;
  fields: { name: string; type: AvroType; doc?: string; default?: unknown }[];
}

export interface Field {
  name: string;
  type: ValueType;
  nullable: boolean;
}

/** What every staged record carries beside its own fields. */
export interface Provenance {
  arrived_at: number;
  raw_offset: number;
}

export interface Contract<Staged = unknown> {
  /** As written, so that logical types, docs and defaults reach the registry. */
  schema: AvroSchema;
  fields: (Field & { doc: string })[];
  /** Carries the record's type; never set. */
  staged?: Staged;
}

const PRIMITIVES = new Map<string, ValueType>([
  ['string', 'text'],
  ['int', 'integer'],
  ['long', 'integer'],
  ['double', 'decimal'],
  ['boolean', 'boolean'],
]);

function valueType(type: AvroType | undefined): ValueType | undefined {
  if (typeof type === 'string') return PRIMITIVES.get(type);
  if (type === undefined || Array.isArray(type)) return undefined;
  if (type.logicalType === undefined) return PRIMITIVES.get(type.type);
  return type.type === 'long' && type.logicalType === 'timestamp-millis' ? 'time' : undefined;
}

export function contract<Staged extends Provenance>(schema: AvroSchema): Contract<Staged> {
  const fields = schema.fields.map(({ name, type: avro, doc = '' }) => {
    const nullable = Array.isArray(avro) && avro.length === 2 && avro.includes('null');
    const type = valueType(nullable ? avro.find((branch) => branch !== 'null') : avro);
    if (type) return { name, type, nullable, doc };
    throw new SetupError(
      `The field ${name} of the contract ${schema.name} has the type ${JSON.stringify(avro)}. ` +
        'Use string, int, long, double, boolean or timestamp-millis, alone or in a union with null.',
    );
  });
  for (const name of ['arrived_at', 'raw_offset']) {
    if (!fields.some((field) => field.name === name && !field.nullable)) {
      throw new SetupError(`The contract ${schema.name} lacks the field ${name}, which every staged record carries.`);
    }
  }
  return { schema, fields };
}

export const contractMisfit = ({ schema }: Contract, at: number, value: unknown): Refusal =>
  new Refusal(
    `${schema.fields[at]?.name ?? ''}: ${quote(value)} does not fit the contract's ${JSON.stringify(schema.fields[at]?.type)}`,
  );

/** A record as it would come back from the staged topic: the contract's fields and no others, with null for a missing one. */
export function asStaged(contract: Contract, record: Row): Row | Refusal {
  const staged: Row = {};
  for (const [at, { name, type, nullable }] of contract.fields.entries()) {
    const value = record[name] ?? null;
    if (value === null ? !nullable : !fitsType(type, value)) return contractMisfit(contract, at, value);
    staged[name] = value;
  }
  return staged;
}

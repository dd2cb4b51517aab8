import { type AvroSchema, SetupError } from '@kappa-mesh/core';
import { fullName, type WireField, wireFields } from './avro-field.ts';

const typeOf = ({ primitive, logicalType, nullBranch }: WireField): string =>
  `${logicalType ?? primitive ?? 'of an unsupported type'}${nullBranch === undefined ? '' : ' or null'}`;

function breaks(old: AvroSchema, next: AvroSchema): string | undefined {
  if (fullName(old) !== fullName(next))
    return `its record is named ${fullName(next)}, but was ${fullName(old)}. Keep the name`;
  const [before, after] = [wireFields(old), wireFields(next)];
  for (const field of after) {
    const was = before.find(({ name }) => name === field.name);
    if (!was && !field.hasDefault)
      return `the new field ${field.name} has no default, and old records lack it. Give it one`;
    if (was && typeOf(was) !== typeOf(field)) {
      return `the field ${field.name} was ${typeOf(was)} and is now ${typeOf(field)}. Leave it, and add a new field with a default`;
    }
  }
  const gone = before.find((field) => !field.hasDefault && !after.some(({ name }) => name === field.name));
  return gone && `the field ${gone.name} is gone, and running consumers need it. Roll out a default for it first`;
}

/** New code must read old records, and old code new ones: domains are deployed apart from staging. */
export function checkCompatible(subject: string, latest: string, next: AvroSchema): void {
  const old = JSON.parse(latest) as Partial<AvroSchema> | null;
  const reason = Array.isArray(old?.fields) ? breaks(old as AvroSchema, next) : 'that is not an Avro record';
  if (reason) throw new SetupError(`The contract does not fit the one registered as ${subject}: ${reason}.`);
}

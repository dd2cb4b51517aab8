import { type AvroSchema, contract, type Provenance } from '../stream/contract.ts';
import { field } from '../stream/field.ts';
import { stream } from '../stream/stream.ts';

export interface Trip extends Provenance {
  rider: string;
  city: string | null;
  fare: number | null;
  stops: number;
  shared: boolean;
  time: number;
}

const TIME = { type: 'long', logicalType: 'timestamp-millis' };

export const tripSchema: AvroSchema = {
  type: 'record',
  name: 'Trip',
  fields: [
    { name: 'rider', type: 'string' },
    { name: 'city', type: ['null', 'string'] },
    { name: 'fare', type: ['null', 'double'] },
    { name: 'stops', type: 'int' },
    { name: 'shared', type: 'boolean' },
    { name: 'time', type: TIME },
    { name: 'arrived_at', type: TIME },
    { name: 'raw_offset', type: 'long' },
  ],
};

/** A stream with a field of every type, for the core's tests. */
export const trips = stream({
  name: 'trips',
  description: 'Taxi trips.',
  contract: contract<Trip>(tripSchema),
  raw: {
    rider: field.text(),
    city: field.text({ optional: true, long: true }),
    fare: field.decimal({ optional: true }),
    stops: field.integer(),
    shared: field.boolean(),
    time: field.time(),
  },
  key: 'rider',
  keyed: true,
  time: 'time',
});

/** A raw trip, this many seconds after the epoch. */
export const at = (seconds: number, fields: Partial<Trip> = {}) => ({
  rider: 'ann',
  stops: 0,
  shared: false,
  ...fields,
  time: new Date(seconds * 1000).toISOString(),
});

/** All of a domain's declaration but its tables. */
export const taxis = { name: 'taxis', owner: 'fleet', version: 'v1', store: 'mysql' } as const;
